"""What ties the rows of an order together: a budget, an overall fill rate, suppliers' minimums."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.core.allocation.offer import Suppliers
from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.errors import InputError, counted, quoted


@dataclass(frozen=True)
class Limits(PerItem):
    """Arrays have an entry for each row of the order: an item, or an item in one period."""

    cost: Floats
    """The list price; NaN where it is not known."""
    weight: Floats
    """What a unit takes of the budget: that cost, or its entry in the budget column."""
    suppliers: Suppliers
    budget: float | None = None
    fill_rate: float | None = None
    budget_column: str | None = None
    """The name of the column that gives the weights, if they are not the costs."""
    minimums: dict[str, float] = field(default_factory=dict)
    """The minimum of each supplier that has one, by name."""
    breaks: PriceBreaks = field(default_factory=PriceBreaks)

    def unit_cost(self, order: Floats) -> Floats:
        """Return the price that each of these orders gets. The last axis is the rows."""
        return self.cost * self.breaks.tier_of(order)[1]

    def scaled(self, order: Floats, share: float) -> Floats:
        """Return orders that use at most this share of what these use.

        One that falls below its break gets the units that its share buys at the dearer price.
        """
        allowed, order = self.use(order) * share, np.where(self.weight > 0, order * share, order)
        for _ in self.breaks.tiers()[1:]:
            use = self.use(order)
            order = order * np.divide(allowed, use, out=np.ones(use.shape), where=use > allowed)
        return order

    def spend(self, order: Floats) -> Floats:
        """Return what is paid for each; 0 where that is not known."""
        return np.nan_to_num(self.cost) * self.breaks.paid(order)

    def use(self, order: Floats) -> Floats:
        """Return what each takes of the budget."""
        return np.nan_to_num(self.weight) * order if self.budget_column else self.spend(order)

    @property
    def shared(self) -> bool:
        """Whether all the rows compete for one amount of money."""
        return self.budget is not None or self.fill_rate is not None

    @property
    def binding(self) -> bool:
        """Whether one row's order may depend on another's."""
        return self.shared or bool(self.suppliers.minimum.any())


def limits_of(
    items: ItemSettings,
    keys: pd.DataFrame,
    names: pd.Series,
    breaks: PriceBreaks,
    periods: Ragged | None,
    *,
    budget: float | None,
    fill_rate: float | None,
    budget_column: str | None,
) -> tuple[Limits, list[str]]:
    """Return the limits, and warnings. Refuse an item that lacks a figure which they need.

    `names` has each item's supplier. With `periods`, the order has a row for each item and period,
    and a supplier's minimum holds in each period.
    """
    stated = items.stated("cost"), items.stated("supplier_minimum")
    cost, minimum = (np.broadcast_to(figure, len(keys)) for figure in stated)
    weight = np.broadcast_to(items.in_row("budget_column"), len(keys)) if budget_column else cost
    bought = (items.stated("discontinued") != 1) & (items.in_row("blocked") != 1)
    if budget is not None or fill_rate is not None:
        _refuse_gaps(keys, np.isnan(weight) & bought, budget_column)
    supplier, minimums, warnings = _minimums(keys, names, minimum)
    _refuse_gaps(keys, (supplier >= 0) & np.isnan(cost) & bought, None)

    item, period = (periods.owner, periods.place) if periods else (slice(None), 0)
    cost, weight, breaks = cost[item], weight[item], breaks.rows(item)
    count = np.max(period) + 1
    of = np.where((supplier[item] >= 0) & (cost > 0), supplier[item] * count + period, -1)
    suppliers = Suppliers(of, np.array([*minimums.values()], float).repeat(count))
    limits = Limits(cost, weight, suppliers, budget, fill_rate, budget_column, minimums, breaks)
    return limits, warnings


def _minimums(
    keys: pd.DataFrame, names: pd.Series, by_item: Floats
) -> tuple[Ints, dict[str, float], list[str]]:
    """Return each item's place among the suppliers with a minimum, or -1; those; and warnings."""
    stating = by_item > 0
    if not stating.any():
        return np.full(len(keys), -1), {}, []
    names = names.to_numpy()
    if (nameless := stating & (names == "")).any():
        raise InputError(
            f"{_items_have(keys, nameless)} a supplier_minimum but no supplier. Name one."
        )
    stated = pd.Series(by_item[stating]).groupby(names[stating], sort=False)
    largest, warnings = stated.max(), []
    if len(differing := largest[largest > stated.min()]):
        warnings.append(
            f"The rows of {counted(len(differing), 'supplier')} give several minimums, so the "
            f"largest is used: {differing.iloc[0]:,.2f} for {quoted(differing.index[0])}."
        )
    return largest.index.get_indexer(names), largest.to_dict(), warnings


def _refuse_gaps(keys: pd.DataFrame, lacking: Mask, column: str | None) -> None:
    """Stop if some item lacks its cost, or its entry in the budget `column`."""
    if not lacking.any():
        return
    figure, fix = "cost", "Give --cost, a cost column in --items, or --column 'cost=NAME'"
    if column:
        figure, fix = quoted(column), "Fill that column in"
    raise InputError(
        f"{_items_have(keys, lacking)} no {figure} of 0 or more, which the whole order "
        f"needs. {fix}; or leave items out with --exclude or --only-listed."
    )


def _items_have(keys: pd.DataFrame, which: Mask) -> str:
    name = quoted(",".join(keys.iloc[int(which.argmax())]))
    others = int(which.sum()) - 1
    return f"The item {name} " + (f"and {counted(others, 'other')} have" if others else "has")
