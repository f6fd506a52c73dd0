// The observations of the biomass budget.

/** The logarithms of the counts, where each censored one is its `share` of the top of its interval. */
vector with_censored(vector logs, array[] int cell, vector top, vector share) {
  vector[rows(logs)] y = logs;
  y[cell] = top + log(share);
  return y;
}

/** The log Jacobian: the shares are sampled, and the density is that of their logarithms. */
real censored_adjustment(vector share) {
  return -sum(log(share));
}

/** The SD about formula V: it rises geometrically from the first adult class to the last. */
vector sd_at_length(real first, real tail_ratio, data int classes) {
  return first * exp(log(tail_ratio) * linspaced_vector(classes, 0, 1));
}
