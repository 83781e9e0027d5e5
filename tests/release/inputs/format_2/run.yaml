# Give this file to `newsvendor backtest` as its config to repeat the run.
origins: 2
service_levels: [0.8]
models: ["poisson", "sba"]
seed: 0
run:
  command: "backtest"
  defaults:
    horizon: 1
    salvage: 0
    penalty: 0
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
  files:
    "summary.csv": "c8c08bf5ec792abcc105d304eda64e34d267a75c3490125753bb62d81b765f4b"
    "savings.csv": "a2b288a68ba1bf489622d952fc497cea566a07d6cbd3a06689cf36d9b4eae1f5"
    "orders.csv": "61bbae636ba9b01c29fce74f9377d54f47f58bd1f63384c788d7b711bf34ac1d"
    "cost.png": "ea009c1b7930ff21ce7594b34128b84d5c7a7fa5be410efa101616ce6b13c54d"
    "service.png": "712e37fc9ab5f7876917acd3e724cab932260ff1af5ebf421893ab0e311989d2"
