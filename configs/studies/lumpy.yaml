# The variance is seven times the mean, and `bayesian` takes demand to be Poisson.
truth: negative-binomial
true_mean: 5
true_sd: 6
model: poisson
policies: [bayesian, negative-binomial, saa, scarf]
sample_sizes: [2, 5, 10, 20, 50, 100]
replications: 2000
unit_profit: 9
unit_loss: 1
