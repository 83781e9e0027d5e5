# For `plan`.
items: items.csv
model: poisson
horizon: 2
start: 2026-01-19
exclude: ["*l*"]
keep: salvage
column: [min_order=pack_size]
