"""Price breaks against the exact optimum, order days against their target, and their speed.

python -m benchmarks.buying [breaks] [days] [speed]
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.timing import best_seconds
from newsvendor_cli import reorder
from newsvendor_cli.catalogue.repeated_offer import RepeatedOffer
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.demand.counts import Poisson
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import OrderingRules


@dataclass(frozen=True)
class Case:
    """Poisson demand, holding at 1 and no lead time. `prices` has the cost from each quantity.

    A period costs its holding, shortage and fixed cost, and what is paid above the lowest price.
    A sale that is lost saves that price, and `shortage` is what it costs all the same.
    """

    mean: float
    fixed: float
    prices: dict[int, float]
    shortage: float = 9
    backorders: bool = True

    @property
    def stocks(self) -> np.ndarray:
        most = int(stats.poisson.ppf(1 - 1e-9, self.mean))
        lot = max(*self.prices, np.sqrt(2 * self.fixed * self.mean))
        return np.arange(-(most + int(lot)) * self.backorders, most + 2 * int(lot))

    def orders(self) -> np.ndarray:
        """`reorder`'s, at each stock."""
        one, listed = np.ones(len(self.stocks)), self.prices[0]
        # reorder takes the cost of a lost sale at the list price.
        shortage = self.shortage - (listed - min(self.prices.values())) * (not self.backorders)
        inventory = InventoryTerms(
            one,
            shortage * one,
            backorders=np.array([self.backorders]),
            rules=OrderingRules(self.fixed * one),
        )
        quantity, price = np.array([*self.prices.items()], float).T[:, None]
        terms = ItemTerms.repeated(
            inventory,
            Stock(self.stocks * one),
            cost=listed * one,
            breaks=PriceBreaks(quantity, price / listed),
        )
        forecast = Forecast(Poisson(self.mean * one), window=lambda _, n: Poisson(self.mean * n))
        return RepeatedOffer(terms, forecast).own.astype(int)

    def cost(self, orders: np.ndarray | None = None) -> float:
        """The long-run cost of these orders, or of the best, by relative value iteration."""
        stocks, demand = self.stocks, np.arange(3000)
        chance, left = stats.poisson.pmf(demand, self.mean), stocks[:, None] - demand
        period = (np.maximum(left, 0) + self.shortage * np.maximum(-left, 0)) @ chance
        places = (left - stocks[0]).clip(0)
        moves = np.array([np.bincount(row, chance, len(stocks)) for row in places])
        order = stocks - stocks[:, None]
        price = np.array([*self.prices.values()])
        above = price[np.searchsorted([*self.prices], order, "right") - 1] - price.min()
        allowed = order >= 0 if orders is None else order == orders[:, None]
        assert allowed.any(axis=1).all()
        now = np.where(allowed, above * order + self.fixed * (order > 0) + period, np.inf)
        values = np.zeros(len(stocks))
        while np.ptp(change := (now + moves @ values).min(axis=1) - values) > 1e-5:
            values += 0.8 * (change - change[0])  # damped, so that a cycle cannot oscillate
        return float(change.mean())

    def gap(self) -> float:
        return self.cost(self.orders()) / self.cost() - 1


CASES = [
    Case(10, 0, {0: 10, 40: 9}),
    Case(10, 20, {0: 10, 30: 9.5, 80: 8}),
    Case(10, 0, {0: 10, 100: 9.5}),
    Case(2, 0, {0: 20, 12: 17}),
    Case(2, 10, {0: 20, 10: 19, 25: 16}, shortage=19),
    Case(25, 0, {0: 5, 30: 4.5}),
    Case(25, 60, {0: 5, 50: 4.8, 100: 4.3, 200: 4}, shortage=4),
    Case(0.5, 0, {0: 50, 5: 45}, shortage=19),
    Case(10, 0, {0: 10, 10: 9, 20: 8.5}),
    Case(10, 0, {0: 10, 40: 8.5}, backorders=False),
    Case(5, 15, {0: 10, 20: 9.5, 50: 7}, shortage=19, backorders=False),
]


def breaks() -> bool:
    print("| Mean | Fixed cost | Shortage | Prices | Optimum | Above it |\n" + "| --- " * 6 + "|")
    gaps = []
    for case in CASES:
        gaps.append(case.gap())
        prices = "; ".join(f"{price:g} from {least}" for least, price in case.prices.items())
        shortage = f"{case.shortage:g}{'' if case.backorders else ', lost'}"
        figures = [case.mean, case.fixed, shortage, prices, f"{case.cost():.3f}", f"{gaps[-1]:.2%}"]
        print(f"| {' | '.join(map(str, figures))} |")
    print(f"\n{np.mean(gaps):.2%} above the optimum on average, and {max(gaps):.2%} at worst.\n")
    return np.mean(gaps) <= 0.01 and max(gaps) <= 0.03


def cycle_service(mean: int, lead_time: int, today: str, days_to_next: int) -> float:
    """The exact chance that an order of a Monday or a Thursday lasts until the next one comes."""
    days = pd.date_range(end=pd.Timestamp(today) - pd.Timedelta(days=1), periods=28)
    sales = pd.DataFrame({"item": "A", "date": days, "sales": mean})
    terms = {"lead_time": lead_time, "order_days": "Mon,Thu", "backorders": True}
    level = reorder(sales, model="classical", service_level=0.95, **terms)["order"][0]
    return stats.poisson.cdf(level, mean * (lead_time + days_to_next))


def days() -> bool:
    print("| Mean a day | Lead time | Monday's order | Thursday's |\n" + "| --- " * 4 + "|")
    found = []
    for mean, lead_time in [(2, 1), (10, 0), (10, 1), (10, 5), (100, 2)]:
        found += [
            cycle_service(mean, lead_time, *day) for day in [("2026-03-02", 3), ("2026-03-05", 4)]
        ]
        print(f"| {mean} | {lead_time} | {found[-2]:.1%} | {found[-1]:.1%} |")
    print()
    return all(0.93 <= each <= 0.98 for each in found)


def speed(count: int = 10_000) -> bool:
    rng, names = np.random.default_rng(0), [f"item {number}" for number in range(count)]
    rate, cost = rng.lognormal(1, 1, count), rng.uniform(2, 50, count).round(2)
    weeks = pd.date_range(end="2026-02-23", periods=104, freq="W-MON").strftime("%Y-%m-%d")
    sales = pd.DataFrame(rng.poisson(rate[:, None], (count, 104)), columns=weeks)
    sales.insert(0, "item", names)
    items = pd.DataFrame({"item": names, "cost": cost, "initial_stock": rng.poisson(2 * rate)})
    calendars = items.assign(
        order_days=rng.choice(["Mon", "Mon,Thu", "Wed"], count),
        delivery_days=rng.choice(["", "Wed", "Tue,Fri"], count),
        supplier_closed=rng.choice(["", "2026-03-09/2026-03-22"], count),
    )
    prices = pd.concat(
        pd.DataFrame({"item": names, "min_quantity": least, "cost": (cost * share).round(2)})
        for least, share in [(0, 1), (12, 0.97), (48, 0.93), (200, 0.88)]
    )
    terms = {"lead_time": 2, "holding_rate": 0.25, "shortage_cost": 10}
    plain, full = best_seconds(
        3,
        lambda: reorder(sales, items=items, **terms),
        lambda: reorder(sales, items=calendars, price_list=prices, **terms),
    )
    print(f"Calendars and breaks: {full / plain:.2f} times as long, {full:.2f} s to {plain:.2f} s.")
    return full <= 2 * plain


if __name__ == "__main__":
    parts = {"breaks": breaks, "days": days, "speed": speed}
    missed = [name for name in sys.argv[1:] or parts if not parts[name]()]
    sys.exit(f"Missed: {', '.join(missed)}." if missed else 0)
