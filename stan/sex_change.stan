// A stock that changes sex, with the equation numbers of Drouineau et al. (2012).
// Vectors and the rows of matrices run over the years, or over steps: every year's spring, then
// every year's summer, and so on.

/** Each year takes the value of the year before; the first year takes `first`. */
vector year_later(real first, vector x) {
  return head(append_row(first, x), rows(x));
}

/** Equation 1, cohort by cohort: the mean length of each age at the start of spring. */
matrix spring_lengths(vector recruit_length, vector first_length, real Linf, real K) {
  matrix[rows(recruit_length), rows(first_length) + 1] mu;
  mu[ : , 1] = recruit_length;
  for (a in 1 : rows(first_length)) {
    mu[ : , a + 1] = year_later(first_length[a], von_bertalanffy_step(mu[ : , a], Linf, K));
  }
  return mu;
}

/** Normal lengths over the classes that `edges` divide. The end classes take the tails. */
matrix length_shares(vector mean_length, real cv, row_vector edges) {
  int n = rows(mean_length);
  matrix[n, cols(edges)] below = Phi(inv(cv * mean_length) * edges - inv(cv));
  return append_col(below, rep_vector(1, n)) - append_col(rep_vector(0, n), below);
}

/** Equation 3: the share of each length class that changes sex. */
matrix sex_change_ogives(vector l50, real slope, vector lengths) {
  return inv_logit(rep_matrix(slope * lengths', rows(l50))
                   - rep_matrix(slope * l50, rows(lengths)));
}

/** The sum of each row. */
vector row_sums(matrix x) {
  return x * rep_vector(1, cols(x));
}

/** Equation 5, over all the steps of each year. F is by step, and M by year. */
vector yearly_survival(vector F, vector M) {
  return exp(-M - row_sums(to_matrix(F, rows(M), rows(F) %/% rows(M))));
}

/** The numbers at the start of each step, from those of spring and the mortality since then. */
vector numbers_by_step(vector spring, vector F, vector M_before) {
  int Y = rows(spring);
  vector[rows(F)] left;
  left[1 : Y] = spring;
  for (s in 1 : rows(F) %/% Y - 1) {
    left[s * Y + 1 : (s + 1) * Y] = segment(left, (s - 1) * Y + 1, Y)
                                    .* exp(-segment(F, (s - 1) * Y + 1, Y));
  }
  return left .* exp(-M_before);
}

/** Equation 11: the share that is caught. F and M are rates times the duration of the step. */
matrix share_caught(matrix F, vector M) {
  return F ./ (F + rep_matrix(M, cols(F))) .* (1 - exp(-F) .* rep_matrix(exp(-M), cols(F)));
}

/** Equation 15: a normal on each share, with a floor for outliers. `sizes` are the samples'. */
real robust_counts_lpdf(vector counts, vector shares, vector sizes, int classes) {
  vector[rows(shares)] v = ((1 - shares) .* shares + 0.1 / (classes + 2)) ./ sizes;
  return sum(log(exp(-0.5 * square(shares - counts ./ sizes) ./ v) + 1e-6) - 0.5 * log(v));
}

/** Equations 16 and 17: a gamma with this mean and coefficient of variation. */
real gamma_total_lpdf(vector observed, vector expected, real cv) {
  return gamma_lpdf(observed | inv_square(cv), inv_square(cv) ./ expected);
}

/**
 * A rising function of `u`: the log ratio of the length at sex change to a mean length. Up to
 * about 1.5 times `spread` it rises slowly, in units of that; beyond, faster and on a fixed scale.
 */
vector bent_line(vector u, vector spread, real bend) {
  vector[rows(u)] beyond = bend * log1p_exp(u);
  return spread .* (1.5 + 0.03 * u - bend * log(log1p_exp(-u)) - beyond) + 0.12 * beyond;
}

/** The derivative of `bent_line` with respect to `u`. */
vector bent_line_slope(vector u, vector spread, real bend) {
  vector[rows(u)] beyond = bend * inv_logit(u);
  return spread .* (0.03 + bend * inv_logit(-u) ./ log1p_exp(-u) - beyond) + 0.12 * beyond;
}
