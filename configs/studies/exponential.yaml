# Exponential demand, where every policy's regret is known in closed form.
truth: exponential
true_mean: 30
model: exponential
policies: [bayesian, classical, operational, saa]
sample_sizes: [2, 5, 10, 20, 50, 100]
replications: 100000
unit_profit: 9
unit_loss: 1
