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

/** Row i holds the shares of class i in each class after growth to `mean_length[i]`. */
matrix growth_matrix(vector mean_length, real sd_length, vector edges) {
  int m = rows(mean_length);
  matrix[m, m] G;
  for (i in 1 : m) {
    G[i] = truncated_normal_shares(mean_length[i], sd_length, edges)';
  }
  return G;
}
