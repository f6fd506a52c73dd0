// Length samples.

/**
 * Dirichlet-multinomial, for samples of one concentration whose counts may be fractional.
 * An empty class adds nothing, so `counts` and `shares` list only the classes with animals,
 * for all samples end to end. `sizes` has the total count of each sample.
 * The terms that hold only data are left out.
 */
real compositions_lpdf(vector counts, vector shares, vector sizes, real concentration) {
  vector[rows(counts)] alpha = concentration * shares;
  return rows(sizes) * lgamma(concentration) - sum(lgamma(sizes + concentration))
         + sum(lgamma(counts + alpha)) - sum(lgamma(alpha));
}

/** The terms that `compositions_lpdf` leaves out. */
real compositions_constant(vector counts, vector sizes) {
  return sum(lgamma(sizes + 1)) - sum(lgamma(counts + 1));
}

/** The shares of a sample's own bins. Each bin runs from one `edge` up to before the next. */
vector binned_shares(vector shares, array[] int edge) {
  int n = size(edge) - 1;
  vector[n + 1] below = cumulative_sum(append_row(0, shares))[edge];
  return tail(below, n) - head(below, n);
}
