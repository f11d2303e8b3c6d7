// Nadim's model before the lockdown, when L stays empty, fitted to daily cases.
functions {
  // The state is the change since day 0. A start that is data needs no sensitivities of its own.
  vector slopes(real t, vector change, vector free, data real S0, data real Pi, data real mu,
                data real tau2, data real delta) {
    real S = S0 + change[1];
    real E = free[5] + change[2];
    real I = free[6] + change[3];
    real infections = free[1] * S * I / (S + E + I + change[5]);
    real onsets = free[2] * E;
    real cases = free[3] * I;
    real recoveries = free[4] * I;
    return [Pi - infections - mu * S,
            infections - onsets - mu * E,
            onsets - cases - recoveries - mu * I,
            cases - (tau2 + delta + mu) * change[4],
            recoveries + tau2 * change[4] - mu * change[5],
            cases]';
  }
}
data {
  int days;
  array[days] int cases;
  vector[7] low, high;
  real S0, Pi, mu, tau2, delta, tolerance;
}
transformed data {
  array[days] real times = linspaced_array(days, 1, days);
  vector[6] start = rep_vector(0, 6);
}
parameters {
  // Of beta, gamma, eta, tau1, E, I and noise_k.
  vector<lower=low, upper=high>[7] logs;
}
transformed parameters {
  vector[days] expected;
  {
    vector[days] total = to_vector(ode_ckrk_tol(slopes, start, 0, times, tolerance, tolerance,
                                                10000, exp(logs[1:6]), S0, Pi, mu, tau2, delta)[:, 6]);
    expected = total - append_row(0, total[1:days - 1]);
  }
}
model {
  cases ~ neg_binomial_2(expected, exp(logs[7]));
}
