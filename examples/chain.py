"""Write the made-up files of the warehouse guide: `python examples/chain.py`."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
STORES = {"High Street": 1.0, "Harbour": 0.6, "Station": 0.3}  # each one's size
PRODUCTS = pd.DataFrame(
    [
        ("coffee", 30, 6.0, 11.0, "Bean & Co", 24, 6),
        ("cocoa", 8, 3.0, 6.0, "Bean & Co", 12, 1),
        ("tea", 14, 2.5, 5.0, "Leaf Ltd", 20, 1),
        ("teapot", 1, 12.0, 25.0, "Leaf Ltd", 4, 1),
    ],
    columns=["product", "mean", "cost", "price", "supplier", "pack_size", "transfer_pack"],
)
IN_THE_DEPOT = {"coffee": (150, 48), "cocoa": (12, 24), "tea": (90, 0), "teapot": (3, 0)}

if __name__ == "__main__":
    rng, weeks = np.random.default_rng(0), pd.date_range("2025-03-03", periods=52, freq="7D")
    sales, stock = [], []
    for product, mean in zip(PRODUCTS["product"], PRODUCTS["mean"], strict=True):
        shared = rng.gamma(30, 1 / 30, len(weeks))  # a good week is good in every store
        stock.append(("Depot", product, *IN_THE_DEPOT[product]))
        for store, size in STORES.items():
            units = rng.poisson(mean * size * shared)
            sales += [(week, store, product, sold) for week, sold in zip(weeks, units, strict=True)]
            stock.append((store, product, rng.poisson(1.5 * mean * size), 0))
    for name, table in {
        "sales": pd.DataFrame(sales, columns=["week", "store", "product", "units"]),
        "stock": pd.DataFrame(stock, columns=["store", "product", "initial_stock", "due_2"]),
        "products": PRODUCTS.drop(columns="mean"),
    }.items():
        table.to_csv(HERE / f"chain_{name}.csv", index=False)
