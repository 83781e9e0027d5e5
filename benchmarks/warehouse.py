"""A warehouse and its stores, against exact optima, a service level, and simple covers.

    python -m benchmarks.warehouse [optima] [serial] [service] [real] [size] [--data DIR]

`real` needs DIR with exports/vn2_sales.csv and drivers/orange_juice.csv. `size` times two runs, so
it needs a quiet machine. Without names, the first three parts run. A miss is a failure.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import newsvendor_cli as nv

KEY = {"item_column": ["store", "product"], "warehouse": "DC", "workers": 1}
HISTORY = 600  # periods at exactly the mean, so that the Poisson model all but knows it


def steady(means, products, periods=HISTORY):
    """Return wide sales in which each store always sells its mean."""
    keys = pd.DataFrame(product(means, range(products)), columns=["store", "product"])
    days = pd.date_range("2020-01-01", periods=periods).strftime("%Y-%m-%d")
    sales = np.repeat(keys["store"].map(means).to_numpy()[:, None], periods, axis=1)
    return keys.join(pd.DataFrame(sales, columns=days))


def recommended(means, stock, warehouse_holds, **settings):
    """Return the table of `reorder` by column, place and state. `stock` is by place and state."""
    places, states = ["DC", *means], stock.shape[1]
    items = pd.DataFrame(product(places, range(states)), columns=["store", "product"])
    items["initial_stock"] = stock.ravel()
    items["holding_cost"] = np.where(items["store"] == "DC", warehouse_holds, 1)
    table = nv.reorder(steady(means, states), items=items, model="poisson", **KEY, **settings)
    table = table.astype({"product": int}).set_index(["store", "product"])
    return table.loc[list(product(places, range(states)))]


class TwoStores:
    """Lost sales, a lead time of 1 and no transfer time, as a Markov decision process.

    A state is the stock of the warehouse, once it has received, and of the two stores.
    """

    def __init__(self, means, warehouse_holds, shortage, shape):
        self.shape, self.moves, costs = shape, [], []
        for mean, size in zip(means, shape[1:], strict=True):
            stock = np.arange(size)
            move = stats.poisson.pmf(stock[:, None] - stock, mean)
            move[:, 0] = stats.poisson.sf(stock - 1, mean)
            left = move @ stock
            self.moves.append(move)
            costs.append(left + shortage * (left - stock + mean))
        held = warehouse_holds * np.arange(shape[0])
        self.cost = held[:, None, None] + costs[0][:, None] + costs[1]

    def gain(self, step):
        """Return the long-run cost a period, by relative value iteration."""
        values = np.zeros(self.shape)
        for _ in range(2000):
            change = step(self.moves[0] @ values @ self.moves[1].T) - values
            values += 0.8 * (change - change.flat[0])
            if np.ptp(change) < 1e-7:
                break
        return change.mean()

    def optimum(self):
        def step(later):
            values = self.cost + np.minimum.accumulate(later[::-1])[::-1]
            for held in range(1, len(values)):  # or send one more unit
                np.minimum(values[held, :-1], values[held - 1, 1:], out=values[held, :-1])
                np.minimum(values[held, :, :-1], values[held - 1, :, 1:], out=values[held, :, :-1])
            return values

        return self.gain(step)

    def of(self, states, bought, first, second):
        """Return the cost of these orders, by state."""
        kept, a, b = states[0] - first - second, states[1] + first, states[2] + second
        assert (kept >= 0).all(), "more was sent than there is"
        due = np.minimum(kept + bought, self.shape[0] - 1)
        return self.gain(
            lambda later: (self.cost[kept, a, b] + later[due, a, b]).reshape(self.shape)
        )


def optima():
    gaps = []
    for means, holds, shortage, shape in (
        ((2, 2), 0.5, 9, (14, 8, 8)),
        ((1, 4), 0.2, 19, (20, 6, 11)),
        ((3, 1), 0.8, 4, (12, 9, 6)),
    ):
        world, states = TwoStores(means, holds, shortage, shape), np.indices(shape).reshape(3, -1)
        table = recommended(
            dict(zip("AB", means, strict=True)), states, holds, lead_time=1, shortage_cost=shortage
        )
        ours = world.of(states, *table["order"].to_numpy(int).reshape(3, -1))
        best = TwoStores(means, holds, shortage, (30, 14, 14)).optimum()
        gaps.append(ours / best - 1)
        print(f"means {means}: optimum {best:.4f}, reorder {ours:.4f}, {gaps[-1]:.2%} above")
    return np.mean(gaps) <= 0.015 and max(gaps) <= 0.03


def serial_costs(mean, lead_time, transfer_time, holds, shortage, size=200):
    """Return the cost a period by the store's and the echelon's level (Clark and Scarf, 1960)."""
    units, position = np.arange(size), np.arange(-size, size)
    over = position[:, None] - units
    chances = stats.poisson.pmf(units, mean * (transfer_time + 1))
    in_store = (np.maximum(over, 0) + shortage * np.maximum(-over, 0)) @ chances
    echelon = units[:, None] - units  # by level, and demand in the lead time
    chances = stats.poisson.pmf(units, mean * lead_time)
    costs = [
        (holds * np.maximum(echelon - level, 0) + in_store[np.minimum(echelon, level) + size])
        @ chances
        for level in units
    ]
    return np.array(costs) + holds * mean * transfer_time


def serial():
    gaps = []
    for mean, lead_time, transfer_time, holds, shortage in (
        (5, 1, 0, 0.5, 9),
        (5, 2, 1, 0.5, 9),
        (2, 3, 2, 0.2, 19),
        (20, 2, 1, 0.8, 4),
        (1, 1, 1, 0.9, 39),
        (10, 4, 0, 1, 9),
    ):
        times = {"lead_time": lead_time, "transfer_time": transfer_time}
        table = recommended(
            {"A": mean}, np.zeros((2, 1)), holds, shortage_cost=shortage, backorders=True, **times
        )
        echelon, store = table["order_up_to"].to_numpy(int)
        costs = serial_costs(mean, lead_time, transfer_time, holds, shortage)
        gaps.append(costs[store, echelon] / costs.min() - 1)
        print(f"one store, mean {mean}, {times}: {costs.min():.4f}, reorder {gaps[-1]:.2%} above")
    return max(gaps) <= 0.01


def poisson_sales(means, products, periods):
    sales = steady(dict(enumerate(means)), products, periods).astype({"store": str})
    days = sales.columns[2:]
    return sales[["store", "product"]].join(
        pd.DataFrame(np.random.default_rng(0).poisson(sales[days]), columns=days)
    )


def service():
    delivered = []
    for means, settings in (
        ((2, 2), {"lead_time": 1}),
        ((3, 8, 20), {"lead_time": 2, "transfer_time": 1}),
        ((1, 2, 3, 5, 8, 13), {"lead_time": 3, "review_period": 2}),
        ((5, 10), {"lead_time": 2, "transfer_time": 2, "backorders": True}),
        ((1, 2, 4, 6, 10) * 8, {"lead_time": 2, "transfer_time": 1}),
    ):
        sales = poisson_sales(means, 200 // len(means), 340)
        items = pd.DataFrame({"store": ["DC"], "product": [0], "initial_stock": [0]})
        settings |= {"items": items, "model": "poisson", "policies": ["reorder"], "periods": 40}
        for target in ("service_level", "target_fill_rate"):
            found = nv.replay(sales, **KEY, **settings, **{target: 0.95})
            rows = found.stock.query("store != 'DC' and date in @found.scored[3:]")
            met = 1 - rows["short"].sum() / rows["demand"].sum()
            delivered.append((rows["short"] == 0).mean() if target == "service_level" else met)
            print(f"{len(means)} stores: a {target} of 95% delivers {delivered[-1]:.1%}")
    return min(delivered) >= 0.93 and max(delivered) <= 0.98


def best_covers(sales, periods, lead_time, holds, shortage):
    """Return the cheapest pair of covers in hindsight, by a search on ever finer grids."""
    store, warehouse = 3.0, 3.5
    for step in (1.0, 0.5, 0.25):
        pairs = product(store + step * np.arange(-1, 2), warehouse + step * np.arange(-1, 2))
        names = [f"cover:{a:g}:{b:g}" for a, b in pairs]
        costs = replayed(sales, periods, lead_time, holds, shortage, policies=names)
        store, warehouse = map(float, costs.idxmin().split(":")[1:])
    return costs.idxmin(), costs.min()


def replayed(sales, periods, lead_time, holds, shortage, **settings):
    items = pd.DataFrame({"store": "DC", "product": sales["product"].unique()})
    found = nv.replay(
        sales,
        items=items.assign(initial_stock=0, holding_cost=holds),
        holding_cost=1,
        shortage_cost=shortage,
        lead_time=lead_time,
        transfer_time=1,
        periods=periods,
        **KEY,
        **settings,
    )
    return found.summary.set_index("policy")["cost"]


def real(data):
    vn2 = pd.read_csv(data / "exports/vn2_sales.csv")
    vn2.columns = ["store", "product", *vn2.columns[2:]]
    juice = pd.read_csv(next((data / "drivers").glob("orange_juice.csv*")))
    juice["product"] = juice["item"].str.partition("_")[2]
    juice = juice[["store", "product", "date", "units", "price", "deal", "feature"]]
    savings, cases = [], {"VN2": (vn2, None), "juice": (juice.iloc[:, :4], None)}
    cases["juice with its offers"] = juice, "price,deal,feature"
    for name, (sales, drivers) in cases.items():
        case = sales, 26, 2, 0.5, 9
        rule, theirs = best_covers(
            sales.drop(columns=drivers.split(",") if drivers else []), *case[1:]
        )
        ours = replayed(*case, policies=["reorder"], drivers=drivers).item()
        savings.append(1 - ours / theirs)
        print(f"{name}: {ours:,.0f} against {theirs:,.0f} for {rule}, {savings[-1]:.1%} less")
    return min(savings) >= 0.05


def size():
    """Time 100 stores × 1,000 products × 104 days, with a warehouse and without."""
    rng, found = np.random.default_rng(0), []
    sales = steady(dict.fromkeys(range(100), 1), 1000, 104)
    days, means = sales.columns[2:], rng.lognormal(0.5, 1, len(sales))
    sales[days] = rng.poisson(means[:, None], (len(sales), len(days)))
    stock = sales[["store", "product"]].assign(initial_stock=rng.poisson(means))
    central = stock.groupby("product", as_index=False).sum().assign(store="DC")
    with tempfile.TemporaryDirectory() as folder:
        sales.to_csv(f"{folder}/sales.csv", index=False)
        for items, more in ((stock, ""), (pd.concat([stock, central]), "--warehouse DC")):
            items.to_csv(f"{folder}/items.csv", index=False)
            flags = "--item-column store --item-column product --items items.csv --out orders.csv"
            flags += f" --lead-time 2 --holding-cost 0.1 --shortage-cost 2 --workers 1 {more}"
            command = [sys.executable, "-m", "newsvendor_cli", "reorder", "sales.csv"]
            start = time.perf_counter()
            child = subprocess.Popen(
                [*command, *flags.split()], cwd=folder, stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(child.pid, 0)
            assert status == 0
            found.append((time.perf_counter() - start, usage.ru_maxrss / 2**20))
            print(f"{more or 'no warehouse'}: {found[-1][0]:.1f} s, {found[-1][1]:.2f} GB")
    return found[1][0] <= 1.5 * found[0][0] and found[1][1] < 2


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["optima", "serial", "service"])
    parser.add_argument("--data", type=Path)
    asked = parser.parse_args()
    parts = {"optima": optima, "serial": serial, "service": service, "size": size}
    parts["real"] = lambda: real(asked.data)
    missed = [name for name in asked.parts if not parts[name]()]
    sys.exit(f"Missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
