// The sex-structured model arranged for the sampler. Vectors and the rows of matrices run over the
// years, or over steps: every year's spring, then every year's summer, and so on.

/** Places in a matrix of this height, counted column by column. */
array[] int cells(array[] int row_of, array[] int column_of, int height) {
  array[size(row_of)] int cell;
  for (i in 1 : size(row_of)) {
    cell[i] = row_of[i] + height * (column_of[i] - 1);
  }
  return cell;
}

/** The steps of these years and seasons. `season_of` has the season of every step. */
array[] int steps_of(array[] int year, array[] int season, array[] int season_of) {
  array[4] int earlier = rep_array(0, 4);
  array[size(year)] int place;
  for (s in 1 : 4) {
    for (i in 1 : size(season_of)) {
      earlier[s] += season_of[i] < s;
    }
  }
  for (i in 1 : size(year)) {
    place[i] = earlier[season[i]] + year[i];
  }
  return place;
}

/** Each year takes the value of the year before; the first year takes `first`. */
vector year_later(real first, vector x) {
  return head(append_row(first, x), rows(x));
}

/** Equation 1, cohort by cohort: the mean length of each age at the start of spring. */
matrix spring_lengths(vector recruit_length, vector first_length, real Linf, real K) {
  matrix[rows(recruit_length), rows(first_length) + 1] mu;
  mu[ : , 1] = recruit_length;
  for (a in 1 : rows(first_length)) {
    mu[ : , a + 1] = year_later(first_length[a], von_bertalanffy_step(mu[ : , a], Linf, K));
  }
  return mu;
}

/** Equation 3: the share of each length class that changes sex. */
matrix sex_change_ogives(vector l50, real slope, vector lengths) {
  return inv_logit(rep_matrix(slope * lengths', rows(l50))
                   - rep_matrix(slope * l50, rows(lengths)));
}

/** Equation 5, over all the steps of each year. F is by step, and M by year. */
vector yearly_survival(vector F, vector M) {
  return exp(-M - row_sums(to_matrix(F, rows(M), rows(F) %/% rows(M))));
}

/** The numbers at the start of each step, from those of spring and the mortality since then. */
vector numbers_by_step(vector spring, vector F, vector M_before) {
  int Y = rows(spring);
  vector[rows(F)] left;
  left[1 : Y] = spring;
  for (s in 1 : rows(F) %/% Y - 1) {
    left[s * Y + 1 : (s + 1) * Y] = segment(left, (s - 1) * Y + 1, Y)
                                    .* exp(-segment(F, (s - 1) * Y + 1, Y));
  }
  return left .* exp(-M_before);
}

/** Equation 11: the share that is caught. F and M are rates times the duration of the step. */
matrix share_caught(matrix F, vector M) {
  return F ./ (F + rep_matrix(M, cols(F))) .* (1 - exp(-F) .* rep_matrix(exp(-M), cols(F)));
}

/** Females that survive a year are multiparous. F is by step and female stage, and M by year. */
vector multiparous_numbers(real first, vector primiparous, matrix F, vector M) {
  vector[rows(M)] first_time = primiparous .* yearly_survival(F[ : , 1], M);
  vector[rows(M)] survival = yearly_survival(F[ : , 2], M);
  vector[rows(M)] multiparous;
  multiparous[1] = first;
  for (y in 1 : rows(M) - 1) {
    multiparous[y + 1] = first_time[y] + multiparous[y] * survival[y];
  }
  return multiparous;
}

/** A positive number on a scale that is logarithmic only near zero, so its upper tail stays short. */
real soft_positive(real u) {
  return log1p_exp(u);
}

/** The log of its derivative. */
real soft_positive_log_slope(real u) {
  return log_inv_logit(u);
}

/**
 * A change of variables: the length at sex change, and beside it its derivative with respect to `u`.
 * The data fix it closely where it lies among the lengths of the males, and hardly at all above them.
 * So its log ratio to `largest`, a mean length, first rises slowly with `u`, in units of the spread
 * of the lengths and the ogive together. Beyond a knee it rises faster, and on a fixed scale.
 */
matrix length_at_sex_change(vector u, vector largest, real cv, real range, real bend) {
  real sd_per_range = 0.8;  // of a logistic curve
  real knee = 1.5;  // in spreads
  real slow = 0.03;  // spreads for each unit of u
  real fast = 0.12;  // log length for each unit beyond the knee
  vector[rows(u)] spread = sqrt(square(cv) + square(sd_per_range * range ./ largest));
  vector[rows(u)] beyond = bend * log1p_exp(u), beyond_slope = bend * inv_logit(u);
  vector[rows(u)] below = -bend * log(log1p_exp(-u));
  vector[rows(u)] below_slope = bend * inv_logit(-u) ./ log1p_exp(-u);
  vector[rows(u)] l50 = largest .* exp(spread .* (knee + slow * u + below - beyond) + fast * beyond);
  return append_col(l50, l50 .* (spread .* (slow + below_slope - beyond_slope) + fast * beyond_slope));
}
