// Baranov's equations. F and M are rates times the length of the step; exp(-(F + M)) survives.

/** The share that is caught. */
vector baranov_catch(vector F, real M) {
  vector[rows(F)] Z = F + M;
  return F ./ Z .* (1 - exp(-Z));
}

/** The same where M differs too. */
vector baranov_catch(vector F, vector M) {
  vector[rows(F)] Z = F + M;
  return F ./ Z .* (1 - exp(-Z));
}
