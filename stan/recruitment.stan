// Stock and recruitment.

/** Beverton-Holt: `alpha` is the slope at the origin, and `K` the most that can be expected. */
vector beverton_holt(vector eggs, real alpha, real K) {
  return K * eggs ./ (K / alpha + eggs);
}
