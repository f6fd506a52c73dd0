// A stock in length classes. Matrices have a row for each class and a column for each year.

/** What is left after each year's fishing mortality `F`, with natural mortality left aside. */
matrix after_fishing(matrix numbers, vector selectivity, vector F) {
  return numbers .* exp(-selectivity * F');
}

/**
 * The shares of each class in what a gear takes from `numbers`, with the years end to end.
 * `share_floor` is added to every share, and the shares are scaled back to a sum of one.
 */
vector length_shares(matrix numbers, vector selectivity, real share_floor) {
  real total = 1 + rows(numbers) * share_floor;
  row_vector[cols(numbers)] taken = selectivity' * numbers;
  return to_vector(numbers .* (selectivity * inv(total * taken))) + share_floor / total;
}
