// Changes of variables that ease sampling. With their Jacobians they leave a model as it is.

/** For each t, the sum of the terms from first[t] up to, but without, last[t]. */
vector sum_between(vector terms, array[] int first, array[] int last) {
  vector[rows(terms) + 1] running = cumulative_sum(append_row(0, terms));
  return running[last] - running[first];
}

/** log(x) where x is well above `softness`; it stays finite as x falls through zero. */
real soft_log(real x, real softness) {
  return asinh(x / softness) + log(0.5 * softness);
}

/**
 * A value between two bounds that is lower_bound + exp(u) until it is close to the upper one.
 * Stan's logit bends much earlier, and with it the ridge along which K and q trade off.
 */
real between(real u, real lower_bound, real upper_bound) {
  return lower_bound + exp(u - log1p_exp(4 * (u - log(upper_bound - lower_bound))) / 4);
}

/** The logarithm of the slope of `between` in u. */
real between_log_slope(real u, real lower_bound, real upper_bound) {
  return u - 1.25 * log1p_exp(4 * (u - log(upper_bound - lower_bound)));
}

/** The logarithm of an amount that is about centre + scale * u, and always positive. */
real log_stretch(real u, real centre, real scale) {
  return log(scale * log1p_exp(centre / scale + u));
}

/** The logarithm of the slope of `log_stretch` in u. */
real log_stretch_log_slope(real u, real centre, real scale) {
  real x = centre / scale + u;
  return log_inv_logit(x) - log(log1p_exp(x));
}

/** A value that is proportional to u up to about 0.2, and exponential in u beyond that. */
real widened(real u) {
  return 0.2 * sinh(2 * u);
}

/** The logarithm of the slope of `widened` in u. */
real widened_log_slope(real u) {
  return log(0.4 * cosh(2 * u));
}
