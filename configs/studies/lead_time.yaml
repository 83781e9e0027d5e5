# One of the sixteen cases of Temizöz and others. The policy is not told that demand is Poisson.
truth: poisson
true_mean: 10
model: negative-binomial
prior_mean: 12
prior_sd: 12
periods: 200
lead_time: 3
holding_cost: 1
price: 5
cost: 0
policies: [reorder, kaplan-meier, gradient]
replications: 32
