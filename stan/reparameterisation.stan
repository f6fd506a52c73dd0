// Reparameterisations that ease the sampling of the surplus model, with their log Jacobians.

/**
 * A value between two bounds that is lower_bound + exp(u) until it is close to the upper one.
 * Stan's logit bends much earlier, and with it the ridge along which K and q trade off.
 */
real between(real u, real lower_bound, real upper_bound) {
  real sharpness = 4;
  return lower_bound + exp(capped(u, log(upper_bound - lower_bound), sharpness));
}

/** The logarithm of the slope of `between` in u. */
real between_log_slope(real u, real lower_bound, real upper_bound) {
  real sharpness = 4;
  real x = capped(u, log(upper_bound - lower_bound), sharpness);
  return x + sharpness * (x - u);
}

/** u, until it is close to the cap. The log of the slope is sharpness times (the result - u). */
real capped(real u, real cap, real sharpness) {
  return u - log1p_exp(sharpness * (u - cap)) / sharpness;
}

/** The scale on which MSY is sampled: the larger the stock, the less its catches say of MSY. */
real msy_scale(real K, real mean_catch) {
  real share_of_K = 0.02;
  real share_of_catch = 0.1;
  return share_of_K * K + share_of_catch * mean_catch;
}

/** The logarithm of an amount that is about centre + scale * u, and always positive. */
real log_stretch(real u, real centre, real scale) {
  return log(scale * log1p_exp(centre / scale + u));
}

/** The logarithm of the slope of `log_stretch` in u. */
real log_stretch_log_slope(real u, real centre, real scale) {
  real x = centre / scale + u;
  return log_inv_logit(x) - log(log1p_exp(x));
}

/**
 * A scale that widens away from zero, for the depletion log(K / B). The indices determine that
 * the better the closer it is to zero.
 */
real sinh_stretch(real u) {
  real linear_up_to = 0.2;
  real rate = 2;
  return linear_up_to * sinh(rate * u);
}

/** The logarithm of the slope of `sinh_stretch` in u, but for a constant. */
real sinh_stretch_log_slope(real u) {
  real rate = 2;
  return log(cosh(rate * u));
}

/**
 * A scale that narrows as Fmsy rises. Catches and indices say little of a slow stock's MSY and
 * depletion, and much of a fast one's.
 */
real funnel_scale(real Fmsy, real gain) {
  real least = square(0.2);  // the funnel's centre is only roughly known
  return sqrt(least + (1 - least) / (1 + gain * square(Fmsy)));
}

/** fmax(x, 0), in a form that the embedded engine runs faster. */
vector positive_part(vector x) {
  return 0.5 * (x + abs(x));
}

/** For each t, the sum of the terms from first[t] up to, but without, end[t]. */
vector sum_between(vector terms, array[] int first, array[] int end) {
  vector[rows(terms) + 1] running = cumulative_sum(append_row(0, terms));
  return running[end] - running[first];
}

/** log(2 x) where x is well above `softness`; it stays finite as x falls through zero. */
real soft_log(real x, real softness) {
  return log(x + sqrt(fma(x, x, square(softness))));
}

/** The softness of a prediction for each unit of P: it matters only under a large process error. */
real stock_softness(real sigma) {
  return square(5 * sigma);
}

/** The softness for each unit of catch, so that a step of a few SDs does not carry it to zero. */
real catch_softness(real sigma) {
  return 20 * sigma;
}

/** log(x) where x is a few SDs above `least`, and log(least) where it is below. */
real log_above(real x, real least, real sigma) {
  return log(0.5 * (x + least + sqrt(square(x - least) + square(2 * sigma * least))));
}

/** The logarithm of next year's P, from it and `safe`, which `kept_from_zero` makes of it. */
vector log_ahead(vector ahead, vector safe) {
  real at_no_change = 2.02;
  return log((ahead + safe) / at_no_change);
}

/** The size of next year's P, kept smoothly above a share of this year's. */
vector kept_from_zero(vector ahead, vector P) {
  real share = 0.2;
  return sqrt(square(ahead) + square(share * P));
}

/** The precision of each state from its own indices and all later ones: an information filter. */
vector precision_passed_back(vector own, vector slope) {
  int n = rows(own);
  vector[n] precision = own;
  vector[n - 1] carried = square(slope);
  for (back in 1 : n - 1) {
    int t = n - back;
    precision[t] = fma(carried[t], precision[t + 1] / (1 + precision[t + 1]), precision[t]);
  }
  return precision;
}

/** The same for the information vector, where the next state is intercept + slope times this one. */
vector information_passed_back(vector own, vector precision, vector slope, vector intercept) {
  int n = rows(own);
  vector[n - 1] gain = slope ./ (1 + precision[2 : ]);
  vector[n] information = own - append_row(gain .* precision[2 : ] .* intercept, 0);
  for (back in 1 : n - 1) {
    int t = n - back;
    information[t] = fma(gain[t], information[t + 1], information[t]);
  }
  return information;
}

/** The log P above which density dependence alone would empty the stock within the year. */
real log_ceiling(real Fmsy, real m) {
  return log1p(fmax((m - 1) * (1 + inv(Fmsy)), machine_precision() - 1)) / (m - 1);
}

/** The same for a rate that changes from year to year. */
vector log_ceiling(vector Fmsy, real m) {
  return log1p(fmax((m - 1) * (1 + inv(Fmsy)), machine_precision() - 1)) / (m - 1);
}
