// The males of a stock that changes sex. Matrices have a row for each year and a column for each
// length class.

/** Normal lengths over the classes that `edges` divide. The end classes take the tails. */
matrix length_shares(vector mean_length, real cv, row_vector edges) {
  int n = rows(mean_length);
  matrix[n, cols(edges)] below = Phi(inv(cv * mean_length) * edges - inv(cv));
  return append_col(below, rep_vector(1, n)) - append_col(rep_vector(0, n), below);
}

/** The share of each class that changes sex, when half do at that year's `l50`. */
matrix sex_change_ogives(vector l50, real slope, vector lengths) {
  return inv_logit(rep_matrix(slope * lengths', rows(l50)) - rep_matrix(slope * l50, rows(lengths)));
}

/** Drouineau et al. (2012), equation 15: a normal on each share, with a floor for outliers. */
real robust_shares_lpdf(vector observed, vector shares, vector sizes, int classes) {
  vector[rows(shares)] v = ((1 - shares) .* shares + 0.1 / (classes + 2)) ./ sizes;
  return sum(log(exp(-0.5 * square(shares - observed) ./ v) + 1e-6) - 0.5 * log(v));
}
