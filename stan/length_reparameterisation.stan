// The length model's reparameterisation. It speeds up sampling, and leaves the posterior as it is.

/** A uniform parameter from a standard normal score, which mixes faster near the bounds. */
real uniform_from_score(real score, real lower_bound, real upper_bound) {
  return lower_bound + (upper_bound - lower_bound) * Phi(score);
}

/** Roughly, the change in log catch for a change in log F. It need not be exact. */
real catch_elasticity(real F) {
  real F_at_half = 3;
  return 1 / (1 + F / F_at_half);
}

/**
 * A year's deviation of log F, as its approximate conditional mean plus an `innovation`, whose
 * standard score is sampled. A known catch ties F closely to the stock, so that mean weighs the
 * AR(1) prediction from last year against the F that would take the catch.
 */
real partially_non_centred_deviation(real ar1_term, real catch_slope, real log_catch,
                                     real catch_at_median_F, real innovation) {
  return ar1_term + catch_slope * (log_catch - log(catch_at_median_F)) + innovation;
}
