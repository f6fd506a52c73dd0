// Normal effects that are integrated out of the likelihood, and drawn afterwards. The model is
// y ~ normal(design * effects, sigma), and the effects have mean zero and the precision `prior`.
// The sampler never meets the effects, and so it meets no funnel between them and their SD.

/** The precision matrix of a stationary AR(1) series of length n > 1, with marginal SD `sigma`. */
matrix ar1_precision(int n, real rho, real sigma) {
  matrix[n, n] inner = rep_matrix(0, n, n);
  matrix[n, n] neighbours = rep_matrix(0, n, n);
  for (t in 2 : n) {
    inner[t, t] = t < n;
    neighbours[t, t - 1] = 1;
    neighbours[t - 1, t] = 1;
  }
  return add_diag(square(rho) * inner - rho * neighbours, 1) / (square(sigma) * (1 - square(rho)));
}

/** The log determinant of that matrix. */
real ar1_log_determinant(int n, real rho, real sigma) {
  return -2 * n * log(sigma) - (n - 1) * log1m(square(rho));
}

/** The precision of independent effects with these SDs, followed by a series with its own. */
matrix join_precisions(vector sds, matrix series) {
  int n = rows(sds);
  int total = n + rows(series);
  matrix[total, total] joined = diag_matrix(append_row(inv_square(sds), rep_vector(0, total - n)));
  joined[n + 1 : total, n + 1 : total] = series;
  return joined;
}

/**
 * The density of y with the effects integrated out. `posterior` is their precision given y, which
 * is prior + design' * design / sigma^2, and `prior_log_det` is that of `prior`.
 */
real linear_effects_lpdf(vector y, matrix design, vector sigma, matrix posterior,
                         real prior_log_det) {
  int n = cols(design);
  vector[n] score = ((y ./ square(sigma))' * design)';
  real total = dot_self(y ./ sigma);
  // Bordering the matrix gives the quadratic form within the one factorisation: the last root,
  // squared, is 1 + total - score' * inverse(posterior) * score.
  vector[n + 1] roots = diagonal(cholesky_decompose(
    append_row(append_col(posterior, score), append_col(score', 1 + total))));
  return (prior_log_det + 1 - square(roots[n + 1]) - rows(y) * log(2 * pi())) / 2
         - sum(log(roots[1 : n])) - sum(log(sigma));
}

/** A draw of the effects given y. `weight` is 1 / sigma, or zero to leave an observation out. */
vector linear_effects_rng(vector y, matrix design, vector weight, matrix prior) {
  int n = cols(design);
  matrix[rows(design), n] scaled = diag_pre_multiply(weight, design);
  matrix[n, n] root = cholesky_decompose(prior + crossprod(scaled));
  vector[n] whitened = mdivide_left_tri_low(root, ((y .* weight)' * scaled)')
                       + to_vector(normal_rng(rep_vector(0, n), 1));
  return mdivide_right_tri_low(whitened', root)';
}
