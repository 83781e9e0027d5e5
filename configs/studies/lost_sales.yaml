# reorder learns from lost sales with a lead time. The two fixed rules were set knowing the truth.
truth: poisson
true_mean: 5
model: poisson
sample_sizes: [2]
periods: 100
lead_time: 2
holding_cost: 1
shortage_cost: 9
policies: [reorder, naive, kaplan-meier, gradient, "base-stock:19", "base-stock:19:6"]
replications: 400
