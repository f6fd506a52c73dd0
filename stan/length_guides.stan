// Changes of variable in the length model. They speed up sampling, and leave the posterior as it is.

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
 * A year's deviation of log F, as a guess plus `scatter`, of which the standard score is sampled.
 * A known catch ties F closely to the stock, so the guess follows the stock: it weighs what is
 * `carried` over from last year against the F that would take the catch.
 */
real guided_deviation(real carried, real pull, real log_catch, real catch_at_median_F,
                      real scatter) {
  return carried + pull * (log_catch - log(catch_at_median_F)) + scatter;
}
