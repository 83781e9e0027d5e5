# The shelf held only the mean demand, so about half of the periods sold out.
truth: poisson
true_mean: 10
censor_at: 10
model: poisson
policies: [bayesian, classical, naive]   # naive takes sales as demand
sample_sizes: [5, 10, 20, 50, 100]
replications: 5000
unit_profit: 9
unit_loss: 1
