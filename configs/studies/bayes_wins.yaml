# Each replication draws its true mean from the very prior that the Bayesian policy holds.
truth: poisson
true_mean: 10
true_mean_sd: 3
model: poisson
prior_mean: 10
prior_sd: 3
policies: [bayesian, classical, saa, scarf]
sample_sizes: [2, 5, 10, 20, 50, 100]
replications: 100000
unit_profit: 9
unit_loss: 1
