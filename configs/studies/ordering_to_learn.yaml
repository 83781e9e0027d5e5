# The last row of Jain, Rudi and Wang's table: little is known, and a leftover costs three sales.
truth: poisson
true_mean: 10
true_mean_sd: 12.6491106   # that of the prior
prior_shape: 0.625
prior_rate: 0.0625
periods: 4
price: 2
cost: 1.5
policies: [bayesian, lookahead, naive, gradient]
replications: 100000
