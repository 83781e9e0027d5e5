# Give this file to `newsvendor replay` as its config to repeat the run.
periods: 4
holding_rate: 0.3
lead_time: "7d"
model: "poisson"
items: "items.csv"
seed: 0
run:
  command: "replay"
  defaults:
    penalty: 0
    review_period: 1
    initial_stock: 0
    on_order: 0
    fixed_cost: 0
    pack_size: 1
    min_order: 0
    prior_shape: 0
    prior_rate: 0
    size_prior: 0.5
    blank: "unobserved"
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
  inputs:
    "sales.csv": "94ef69d07f0dcd7ee8996168f045441477937ece57b3a23e059a1345c1a30946"
    "items.csv": "beee1014d66c26cb3284c4c2f22bc2138e2a353bcdcf4ce9f823beb58b16be0d"
  files:
    "summary.csv": "468a009ff26d3ed4e2c16bf31c26ff3e8ff2543f7c32c3b536704f51ba5d0795"
    "savings.csv": "7f652fbac0c16f86fbfe90a2378217b86c37a5b5d94b9e1f1c074252594c1e4d"
    "stock.csv": "e9cfd793f68f02dbcceb3ce486a097a3db527d59471d70d3072fc3d59e1b9f53"
    "replay.png": "0f56ccd84cedc4dd41eed22c6cdf7d42a39b535ec27c57d88972c6ef669769f5"
