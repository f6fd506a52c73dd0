// Changes of variables that ease sampling. With their Jacobians they leave a model as it is.

/** Sums by year of terms in order of year; `last[t + 1]` terms lie in the years up to t. */
vector sum_by_year(vector terms, array[] int last) {
  vector[size(last)] running = cumulative_sum(append_row(0, terms))[last];
  return running[2 : ] - running[ : size(last) - 1];
}

/** log(x) where x is well above `softness`; it stays finite as x falls through zero. */
real soft_log(real x, real softness) {
  return asinh(x / softness) + log(0.5 * softness);
}
