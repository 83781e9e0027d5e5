# For `plan`.
items: [items.csv, format_3/changes.csv]
open_orders: format_3/open_orders.csv
model: poisson
horizon: 4
layout: send
