// Length samples.

/**
 * Dirichlet-multinomial, with its constants, for one sample whose counts may be fractional.
 * `alpha` is the concentration times the expected shares, and must be above zero.
 */
real composition_lpdf(vector counts, vector alpha) {
  real n = sum(counts);
  real concentration = sum(alpha);
  return lgamma(n + 1) - sum(lgamma(counts + 1))
         + lgamma(concentration) - lgamma(n + concentration)
         + sum(lgamma(counts + alpha) - lgamma(alpha));
}

/**
 * The same for many samples of one concentration, without the terms that hold only data.
 * An empty class adds nothing, so `counts` and `shares` list only the classes with animals,
 * for all samples end to end. `sizes` has the total count of each sample.
 */
real compositions_lpdf(vector counts, vector shares, vector sizes, real concentration) {
  vector[rows(counts)] alpha = concentration * shares;
  return rows(sizes) * lgamma(concentration) - sum(lgamma(sizes + concentration))
         + sum(lgamma(counts + alpha)) - sum(lgamma(alpha));
}

/** The terms that `compositions_lpdf` leaves out; for the transformed data block. */
real compositions_constant(vector counts, vector sizes) {
  return sum(lgamma(sizes + 1)) - sum(lgamma(counts + 1));
}
