# Scarf's case: all demand is seen and stock carries over, so an early order may be regretted.
truth: poisson
true_mean: 1
true_mean_sd: 1   # that of the prior
prior_shape: 1
prior_rate: 1
periods: 10
holding_cost: 1
shortage_cost: 9
backorders: true
policies: ["order-up-to:0.9", lookahead, optimal]
replications: 100000
