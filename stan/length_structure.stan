// A stock in length classes. Matrices have a row for each class and a column for each year.

/** What is left at each `timing`, a fraction of the year, under that year's mortality `Z`. */
matrix alive_at(matrix numbers, matrix Z, vector timing) {
  return numbers .* exp(diag_post_multiply(Z, -timing));
}

/** Each year's numbers of 1 January and its recruits, grown to that column's own date. */
matrix grown_to(matrix numbers, vector recruits, array[] matrix G, matrix entry, array[] int date) {
  if (min(date) == max(date)) {
    return G[date[1]] * numbers + entry[ : , date[1]] * recruits';
  }
  matrix[rows(numbers), cols(numbers)] grown;
  for (i in 1 : cols(numbers)) {
    grown[ : , i] = G[date[i]] * numbers[ : , i] + recruits[i] * entry[ : , date[i]];
  }
  return grown;
}

/**
 * The numbers on 1 January when one recruit joins in every year. `half` is half a year's growth
 * and `whole` its square. At mid-year, grown = whole * (survival .* grown) + entry.
 */
vector steady_numbers(matrix half, matrix whole, vector entry, vector survival) {
  vector[rows(entry)] grown
      = (identity_matrix(rows(entry)) - diag_post_multiply(whole, survival)) \ entry;
  return half * (survival .* grown);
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
