// Variation from year to year.

/** The SD of the logarithm of a lognormal quantity with this coefficient of variation. */
real sdlog_from_cv(real cv) {
  return sqrt(log1p(square(cv)));
}

/** The density of a stationary AR(1) series with mean zero and marginal SD `sigma`. */
real ar1_lpdf(vector x, real phi, real sigma) {
  int n = rows(x);
  return normal_lpdf(x[1] | 0, sigma)
         + normal_lpdf(x[2 : n] | phi * x[1 : n - 1], sigma * sqrt(1 - square(phi)));
}

/** The precision of each of `n` values of that series, given the value before it. */
vector ar1_precisions(int n, real phi, real sigma) {
  return append_row(1, rep_vector(1 / (1 - square(phi)), n - 1)) / square(sigma);
}

/** A random walk that begins at zero, from standard normals; one longer than they are. */
vector random_walk(vector innovations, real sigma) {
  return append_row(0, sigma * cumulative_sum(innovations));
}

/** The density of a random walk, given its first value. */
real random_walk_lpdf(vector x, real sigma) {
  int n = rows(x);
  return normal_lpdf(x[2 : n] - x[1 : n - 1] | 0, sigma);
}
