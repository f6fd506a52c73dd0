// Surplus production, after Hvingel and Kingsley (2006). P is B/Bmsy, and production is over MSY.

/** Production with m = 2: Hvingel (2012), equation 3. */
real schaefer_production(real P) {
  return P * (2 - P);
}

/** Production in the limit m = 1. */
real fox_production(real P) {
  return P * (1 - log(P));
}

/** Production for any shape m: equation 3, in a form that stays accurate close to m = 1. */
real pella_tomlinson_production(real P, real m) {
  return P * (1 - expm1((m - 1) * log(P)) / (m - 1));
}

/** Bmsy/K for the shape m: equation 5. */
real bmsy_over_k(real m) {
  return exp(-log(m) / (m - 1));
}

/** The shape m that gives this Bmsy/K: equation 5, solved for log m by Newton's method. */
real solve_shape(real ratio) {
  real goal = -log(-log(ratio));
  real log_m = 2 * goal;
  for (i in 1 : 6) {
    log_m -= (log(expm1(log_m) / log_m) - goal) / (-1 / expm1(-log_m) - 1 / log_m);
  }
  return exp(log_m);
}

/** For several stock sizes at once. */
vector schaefer_production(vector P) {
  return P .* (2 - P);
}

/** For several stock sizes at once. */
vector fox_production(vector P) {
  return P .* (1 - log(P));
}

/** For several stock sizes at once. */
vector pella_tomlinson_production(vector P, real m) {
  return P .* (1 - expm1((m - 1) * log(P)) / (m - 1));
}

/** A catch shows that the stock was there: no fleet takes much above 90% of what a stock holds. */
real supplied_lpdf(vector catches, vector held) {
  vector[rows(held)] x = (catches ./ held - 0.9) / 0.04;
  return -0.125 * dot_self(x + abs(x));  // -fmax(x, 0)^2 / 2, but faster
}

/** A random walk with these steps and a mean of zero, so that Fmsy is the geometric mean. */
vector centred_walk(vector steps) {
  vector[rows(steps) + 1] walk = append_row(0, cumulative_sum(steps));
  return walk - mean(walk);
}
