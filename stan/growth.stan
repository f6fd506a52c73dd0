// Growth in length, and the spread of lengths over length classes.

/** Von Bertalanffy: the mean lengths one step later. `k` is the growth rate times the step. */
vector von_bertalanffy_step(vector length, real Linf, real k) {
  return Linf + (length - Linf) * exp(-k);
}

/** The SD of a year's growth at which the lengths of old animals have the SD `sigma_Linf`. */
real growth_sd(real sigma_Linf, real k) {
  return sigma_Linf * sqrt(1 - exp(-2 * k));
}

/**
 * The shares of a normal length in each class, truncated to the range of the classes.
 * Upper tails keep their precision for a mean below that range. From 30 SDs below it
 * the first class holds everything, so the mean stops there and nothing underflows.
 */
vector truncated_normal_shares(real mean_length, real sd_length, vector edges) {
  int m = rows(edges) - 1;
  real centre = fmax(mean_length, edges[1] - 30 * sd_length);
  vector[m + 1] above = erfc((edges - centre) / (sqrt2() * sd_length));
  return (above[1 : m] - above[2 : m + 1]) / (above[1] - above[m + 1]);
}

/**
 * Column i holds the shares of class i in each class after growth to `mean_length[i]`, truncated
 * to the range of the classes. Here a mean can only lie above that range, so lower tails are used.
 */
matrix growth_matrix(vector mean_length, real sd_length, vector edges) {
  int m = rows(mean_length);
  real unit = sqrt2() * sd_length;
  row_vector[m] centre = fmin(mean_length, edges[m + 1] + 30 * sd_length)' / unit;
  matrix[m + 1, m] below = erfc(rep_matrix(centre, m + 1) - rep_matrix(edges / unit, m));
  return (below[2 : m + 1] - below[1 : m]) ./ rep_matrix(below[m + 1] - below[1], m);
}

/** That matrix for von Bertalanffy growth over a step. `k` is the growth rate times the step. */
matrix growth_transition(vector length, vector edges, real Linf, real k, real sigma_Linf) {
  return growth_matrix(von_bertalanffy_step(length, Linf, k), growth_sd(sigma_Linf, k), edges);
}

/** The shares in each class, one such step later, of recruits whose lengths begin as normal. */
vector recruit_shares(real mean_length, real sd_length, vector edges, real Linf, real k,
                      real sigma_Linf) {
  return truncated_normal_shares(Linf + (mean_length - Linf) * exp(-k),
      sqrt(square(sd_length * exp(-k)) + square(growth_sd(sigma_Linf, k))), edges);
}
