items: examples/item_list.csv
open_orders: examples/purchase_lines.csv
suppliers: examples/vendors.csv
price_list: examples/vendor_prices.csv
mapping: examples/monday_mapping.yaml
period: week
holding_rate: 0.25  # stock costs a quarter of its value a year to hold
budget: 1500  # for all the orders together
keep: Description
layout: send  # only the lines that order something
split_by: Vendor Name  # a sheet for each supplier
report: out/monday.html
