// A stock that changes sex, with the equation numbers of Drouineau et al. (2012).

/** Normal lengths over the classes that `edges` divide. The end classes take the tails. */
matrix length_shares(vector mean_length, real cv, row_vector edges) {
  int n = rows(mean_length);
  matrix[n, cols(edges)] below = Phi(inv(cv * mean_length) * edges - inv(cv));
  return append_col(below, rep_vector(1, n)) - append_col(rep_vector(0, n), below);
}

/** The sum of each row. */
vector row_sums(matrix x) {
  return x * rep_vector(1, cols(x));
}

/** Equation 15: a normal on each share, with a floor for outliers. `sizes` are the samples'. */
real robust_counts_lpdf(vector counts, vector shares, vector sizes, int classes) {
  vector[rows(shares)] v = ((1 - shares) .* shares + 0.1 / (classes + 2)) ./ sizes;
  return sum(log(exp(-0.5 * square(shares - counts ./ sizes) ./ v) + 1e-6) - 0.5 * log(v));
}

/** The matrix with other values in these cells, which are counted column by column. */
matrix with_values(matrix x, array[] int cell, vector values) {
  vector[num_elements(x)] flat = to_vector(x);
  flat[cell] = values;
  return to_matrix(flat, rows(x), cols(x));
}
