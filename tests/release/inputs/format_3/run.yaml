# Give this file to `newsvendor backtest` as its config to repeat the run.
horizon: 2
origins: 3
service_levels: [0.9]
models: ["poisson", "cover:2"]
items: ["items.csv"]
max_multiple: Infinity
seed: 0
digits: 6
run:
  command: "backtest"
  defaults:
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
    newsvendor: "0.2.0"
    python: "3.11.7"
    numpy: "2.4.6"
    scipy: "1.17.1"
    pandas: "3.1.2"
    pyarrow: "27.0.0"
    matplotlib: "3.11.2"
    holidays: "0.111"
  inputs:
    "sales.csv": "94ef69d07f0dcd7ee8996168f045441477937ece57b3a23e059a1345c1a30946"
    "items.csv": "beee1014d66c26cb3284c4c2f22bc2138e2a353bcdcf4ce9f823beb58b16be0d"
  files:
    "summary.csv": "912c6e8c215da2453bb985bc877ad37727e09be15f5ca4f5fcbd7154465d759a"
    "savings.csv": "e298b8b0dada919453db927296cb25bfac6f4d29ed45248ad14f4abb34a1c048"
    "money.csv": "01324fc0db3d915d590f41a0733d940d6e0fc88c4d03d11f881b9d33e24b5f4c"
    "by_item.csv": "4df81c68b1d045e84150d7c50be959542be658838a25945532ff918ceb04282d"
    "orders.csv": "7f35b2762d84cb6a7b850c1f857038d2269bbc93aee5448703094f80efc54975"
    "cost.png": "a7d50d55554ae7fe0d01763102058fd246d040e7304780231415297d4552ddf0"
    "service.png": "52cd9e7026ca125f62f2089cf6d72e872222dd574a37ef6a21bcdd131c197dc6"
