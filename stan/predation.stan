// Predation, after Hvingel and Kingsley (2006).

/** Consumption by a predator that switches prey, Holling's type III: equation 4. */
real holling_consumption(real P, real predator, real Vmax, real P50) {
  return predator * Vmax / (1 + square(P50 / P));
}

/** For several years at once. */
vector holling_consumption(vector P, vector predator, real Vmax, real P50) {
  return predator * Vmax ./ (1 + square(P50 ./ P));
}
