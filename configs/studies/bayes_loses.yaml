# The same prior, but the true mean is four of its standard deviations above it.
truth: poisson
true_mean: 22
model: poisson
prior_mean: 10
prior_sd: 3
policies: [bayesian, classical, saa, scarf]
sample_sizes: [2, 5, 10, 20, 50, 100]
replications: 100000
unit_profit: 9
unit_loss: 1
