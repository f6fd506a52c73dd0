// Prior densities that Stan does not have.

/** Uniform on the log scale between two bounds. */
real loguniform_lpdf(real x, real lower_bound, real upper_bound) {
  return -log(x) - log(log(upper_bound / lower_bound));
}

/** The logit of x's place between two bounds is normal. */
real logitnormal_lpdf(real x, real meanlogit, real sdlogit, real lower_bound, real upper_bound) {
  real log_above = log(x - lower_bound);
  real log_below = log(upper_bound - x);
  return normal_lpdf(log_above - log_below | meanlogit, sdlogit)
         + log(upper_bound - lower_bound) - log_above - log_below;
}

/** A standard deviation whose precision, 1 / sigma^2, is gamma. */
real precision_gamma_lpdf(real sigma, real shape, real rate) {
  return (log(2) + shape * log(rate) - lgamma(shape))
         - (2 * shape + 1) * log(sigma) - rate * inv_square(sigma);
}

/** Hvingel and Kingsley (2006), equation 10, with its two uniforms integrated out. */
real half_saturation_lpdf(real x, real max_ratio) {
  return log(atan(max_ratio / x) / max_ratio - x / (square(x) + square(max_ratio)));
}
