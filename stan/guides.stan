// Changes of variables that ease sampling. With their Jacobians they leave a model as it is.

/** A value above a bound, sampled on the log scale. */
real above_lp(real u, real lower_bound) {
  target += u;
  return lower_bound + exp(u);
}

/**
 * A value between two bounds that is lower_bound + exp(u) until it is close to the upper one.
 * Stan's logit bends much earlier, and with it the ridge along which K and q trade off.
 */
real between_lp(real u, real lower_bound, real upper_bound) {
  real sharpness = 4;
  real bend = log1p_exp(sharpness * (u - log(upper_bound - lower_bound)));
  target += u - (1 + 1 / sharpness) * bend;
  return lower_bound + exp(u - bend / sharpness);
}

/**
 * An MSY of about mean_catch + scale * u, between its bounds. The scale grows with K, since the
 * larger the stock, the less its catches say about MSY.
 */
real stretched_msy_lp(real u, real K, real mean_catch, real lower_bound, real upper_bound) {
  real share_of_K = 0.02;
  real share_of_catch = 0.1;
  real scale = share_of_K * K + share_of_catch * mean_catch;
  real x = (mean_catch - lower_bound) / scale + u;
  target += log_inv_logit(x) - log(log1p_exp(x));
  return between_lp(log(scale * log1p_exp(x)), lower_bound, upper_bound);
}

/**
 * What to add to log K while each q stays as it is. The indices' reading of log(K / B) is known
 * the better the closer it is to zero, so it is sampled on a scale that widens with it.
 */
real depletion_lift_lp(real u) {
  real linear_up_to = 0.2;
  real rate = 2;
  target += log(linear_up_to * rate * cosh(rate * u));
  return linear_up_to * sinh(rate * u) - u;
}

/**
 * What to add to u, for a value whose scale about `neck` narrows as Fmsy rises. Catches and indices
 * say little of a slow stock's MSY and depletion, and much of a fast one's.
 */
real narrowing_lp(real u, real neck, real gain, real Fmsy) {
  real least = square(0.2);  // the neck is only roughly known
  real scale = sqrt(least + (1 - least) / (1 + gain * square(Fmsy)));
  target += log(scale);
  return (scale - 1) * (u - neck);
}

/** For each t, the sum of the terms from first[t] up to, but without, end[t]. */
vector sum_between(vector terms, array[] int first, array[] int end) {
  vector[rows(terms) + 1] running = cumulative_sum(append_row(0, terms));
  return running[end] - running[first];
}

/** log(2 x) where x is well above `softness`; it stays finite as x falls through zero. */
real soft_log(real x, real softness) {
  return log(x + sqrt(square(x) + square(softness)));
}

/** The softness of the guide for each unit of P: it matters only under a large process error. */
real stock_softness(real sigma) {
  return square(5 * sigma);
}

/** The softness that a catch adds, so that a step of a few SDs does not carry the guide to zero. */
vector catch_softness(real sigma, vector taken) {
  return 20 * sigma * taken;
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
  vector[n] known = own;
  vector[n - 1] carried = square(slope);
  for (back in 1 : n - 1) {
    int t = n - back;
    known[t] += carried[t] * known[t + 1] / (1 + known[t + 1]);
  }
  return known;
}

/** The same for precision times mean, where the next state is intercept + slope times this one. */
vector pull_passed_back(vector own, vector known, vector slope, vector intercept) {
  int n = rows(own);
  vector[n - 1] gain = slope ./ (1 + known[2 : ]);
  vector[n] pull = own - append_row(gain .* known[2 : ] .* intercept, 0);
  for (back in 1 : n - 1) {
    int t = n - back;
    pull[t] += gain[t] * pull[t + 1];
  }
  return pull;
}

/** The log P above which crowding alone would empty the stock within the year. */
real log_ceiling(real Fmsy, real m) {
  return log1p(fmax((m - 1) * (1 + inv(Fmsy)), machine_precision() - 1)) / (m - 1);
}

/**
 * A log P that is u until it is close to the ceiling. That puts the wall there at infinity, where
 * the sampler cannot run into it. A cut: it drops the stocks above the ceiling.
 */
real below_ceiling_lp(real u, real ceiling) {
  real sharpness = 3;
  real bend = log1p_exp(sharpness * (u - ceiling));
  target += -bend;
  return u - bend / sharpness;
}

/** Standard normals, scaled to the SD of each state given the one before and the indices. */
vector spread_lp(vector z, real sigma, vector weight) {
  if (sigma > 0) {
    target += rows(z) * log(sigma) + 0.5 * sum(log(weight));
  }
  return sigma * sqrt(weight) .* z;
}
