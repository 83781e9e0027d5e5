# Give this file to `newsvendor replicate` as its config to repeat the run.
sample_sizes: [3]
replications: 50
truth: "poisson"
true_mean: 10.0
unit_profit: 9.0
unit_loss: 1.0
seed: 3
run:
  command: "replicate"
  defaults:
    true_rate: 2
    policies: ["bayesian", "classical"]
    model: "poisson"
    horizon: 1
    salvage: 0
    penalty: 0
    prior_shape: 0
    prior_rate: 0
    size_prior: 0.5
    figure_format: ["png"]
    table_format: ["csv"]
    titles: true
  versions:
    newsvendor: "0.1.0"
    python: "3.11.7"
    numpy: "2.4.6"
    scipy: "1.17.1"
    pandas: "3.1.2"
    pyarrow: "27.0.0"
    matplotlib: "3.11.2"
  inputs: {}
  files:
    "regret.csv": "7f3a89edbf2d51b3d5d9b9969ebcaf734cc5af13c25fbc539b4828c1371126c6"
    "regret.png": "86a6096073af98f809e3d4a7e90ec195b6990ab70dbe27947a571a348bc5eb7a"
