// Curves that rise with length: the selectivity of a gear, or an ogive.

/** A half at `l50`; its logit rises by `slope` for each unit of length. */
vector logistic_curve(vector length, real l50, real slope) {
  return inv_logit(slope * (length - l50));
}

/** The slope of a logistic curve that rises from 25% to 75% over `range`. */
real logistic_slope(real range) {
  return 2 * log(3) / range;
}

/** A normal distribution function of length, scaled to one at the last length. */
vector probit_curve(vector length, real l50, real sigma) {
  vector[rows(length)] curve = Phi((length - l50) / sigma);
  return curve / curve[rows(length)];
}
