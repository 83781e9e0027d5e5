# The paper's full model: clients buy more than one unit. For `solve`, `compare` or `simulate`.
order_sizes: [10, 6, 4]   # ten clients bought 1 unit, six bought 2 and four bought 3
arrivals: 20
elapsed: 10
horizon: 15
unit_profit: 9
unit_loss: 1
