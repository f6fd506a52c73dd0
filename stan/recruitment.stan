// Stock and recruitment.

/** Beverton-Holt: `alpha` is the slope at the origin, and `K` the most that can be expected. */
vector beverton_holt(vector eggs, real alpha, real K) {
  return K * eggs ./ (K / alpha + eggs);
}

/** Its `alpha`, from the steepness and the unfished stock's eggs for each recruit. */
real slope_from_steepness(real steepness, real eggs_per_recruit) {
  return 4 * steepness / ((1 - steepness) * eggs_per_recruit);
}

/** Its `K`, from the steepness and the unfished stock's recruits. */
real ceiling_from_steepness(real steepness, real R0) {
  return 4 * steepness * R0 / (5 * steepness - 1);
}

/** The recruits that replace themselves, or the share `least` of `K` if that is more. */
real equilibrium_recruits(real eggs_per_recruit, real alpha, real K, real least) {
  return K * fmax(1 - inv(alpha * eggs_per_recruit), least);
}
