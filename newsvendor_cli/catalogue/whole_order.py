"""A whole order as plain data: all that its tables, its text and its page are made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.tables import RowNotes, Timeline
from newsvendor_cli.catalogue.terms import ItemTerms, Limits
from newsvendor_cli.core.arrays import Floats, Ints, Mask, Ragged
from newsvendor_cli.core.panel import Panel


class StockHealth(NamedTuple):
    """Each array is by item, and speaks of the stock on hand and on the way, before the order."""

    stock: Floats
    periods_of_cover: Floats
    """NaN where there is no forecast, or no demand is expected."""
    excess: Floats
    """The units beyond the median demand of the coming year; NaN where there is no forecast."""
    excess_value: Floats
    surplus: Floats
    """The units beyond the item's own level."""
    overstock: Mask
    dead_stock: Mask


class Outlook(NamedTuple):
    """The forecasts behind the orders of some items. Each array is by those items."""

    items: Ints
    """Their rows in the catalogue, ascending."""
    panel: Panel
    by_period: Floats
    """Mean demand and its 5% and 95% quantiles, by coming period; NaN beyond an item's horizon."""
    high: Floats
    """The 95% quantile of all the demand that the order is for."""
    learnt: Mapping[int, Sequence[str]]
    """What the forecast rests on, such as holidays and offers, by place among these items."""


@dataclass(frozen=True, eq=False, repr=False)
class WholeOrder:
    """A row is an item or, under `each_period`, an item in one period."""

    table: pd.DataFrame
    """Every row, with all its figures."""
    totals: dict[str, Any]
    """The figures of the whole order; None for one that does not apply."""
    review: pd.DataFrame
    """The rows that need a look, by rank: `review`, `item`, `order`, `at_stake`, `code` and
    `reason`, indexed by their place in `table`."""
    suppliers: pd.DataFrame
    """By `supplier`: the `items` ordered, `units`, `order_value`, `minimum` and `status`.

    If only some items have a supplier, a last row named "" has the others. For a supplier whose
    minimum is out of the budget's reach, `budget_needed` would add it to this order, which would
    then meet `fill_rate_if_added` of all demand.
    """
    health: StockHealth | None
    """None for a single order."""
    warnings: list[str]
    summary: list[str]
    account: list[str]
    """What was read from the sales, and from the other files."""

    keys: pd.DataFrame
    """By item, under the names that the sales give them."""
    kept_columns: list[str]
    """The user's own columns, under the names that the table gives them."""
    supplier: pd.Series
    """By item, its supplier's name, or ""."""
    labels: Mapping[str, pd.Series]
    """By item, the catalogue's columns of text, such as `description` and `supplier_address`."""
    items: Ints
    """Each row's item."""
    periods: Ragged | None
    """Under `each_period`, each row's item (`owner`) and coming period (`place`)."""
    notes: RowNotes
    held: Floats
    """By row, the stock that its order adds to."""
    in_money: bool
    """Whether what is at stake in the review is money. If no item has a cost, it is units."""

    terms: ItemTerms
    """By item."""
    limits: Limits
    timeline: Timeline
    model: str
    projected: pd.DataFrame | None = None
    """If the coming periods were asked for, a row of means for each item and `date`."""
    buyer: str = ""
    currency: str = ""

    @property
    def name_columns(self) -> list[str]:
        """The table's first columns, which say what each row is: the keys, and any `date`."""
        return self.table.columns[: self.keys.shape[1] + bool(self.periods)].tolist()

    @cached_property
    def destination(self) -> pd.Series:
        """By item, the store that the warehouse sends it to; "" for a purchase."""
        if network := self.terms.network:
            return self.keys[network.place].where(~network.buys, "")
        return pd.Series("", range(len(self.keys)))

    @property
    def covers(self) -> str:
        """What time the orders are for, in words."""
        terms, timeline = self.terms, self.timeline
        if not terms.inventory:
            return timeline.span(terms.horizon, terms.start)
        first, last = timeline.dates(np.array([terms.lead_time.min(), terms.lead_time.max()]))
        when = first if first == last else f"between {first} and {last}"
        return f"{timeline.length(terms.inventory.review_period)} from their arrival, {when}"

    def in_layout(self, layout: str, part: pd.DataFrame | None = None) -> pd.DataFrame:
        """Return the table, or a `part` of its rows, laid out for whoever is to act on it.

        | Layout | For | Has |
        | --- | --- | --- |
        | `full` | the planner | every row, with its figures and notes |
        | `send` | a supplier | the rows that order something, with nothing but what to deliver |
        | `grid` | a kitchen | the items down and the dates across |
        """
        table = self.table if part is None else part
        if layout == "full":
            return table
        shaped = self._to_send(table) if layout == "send" else self._grid(table)
        shaped = shaped.reset_index(drop=True)
        shaped.attrs = table.attrs
        return shaped

    def line_labels(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the columns that say what each line is: its keys, any date, and those kept."""
        labels = table[[*self.name_columns, *self.kept_columns]]
        # A kept column of costs would otherwise stand twice under one name.
        return labels.rename(columns={"cost": "cost_kept"})

    def _to_send(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table[table["order"] > 0]
        arrivals = ["arrival"] if self.terms.carries_over else []
        cost = self.limits.rows(table.index.to_numpy()).unit_cost(table["order"].to_numpy())
        lines = self.line_labels(table).assign(order=table["order"], cost=cost.round(12))
        return lines.join(table[["order_value", *arrivals]])

    def _grid(self, table: pd.DataFrame) -> pd.DataFrame:
        """The dates are the periods of a single order, or those of a repeated one's projection."""
        item = self.items[table.index]
        if self.periods:
            period = self.periods.place[table.index]
            quantities = table["order"].set_axis([item, period]).unstack()
        else:
            assert self.projected is not None
            # Running totals are rounded to packs, so that the later orders keep their sum.
            today, pack = table["order"].to_numpy(), self.terms.rules.rows(item).pack_size
            step = np.where(np.isnan(pack), np.where(today % 1, 0.01, 1), pack)[:, None]
            expected = self.projected["order"].to_numpy().reshape(len(self.keys), -1)
            later = np.rint(expected[item, 1:].cumsum(axis=1) / step) * step
            quantities = pd.DataFrame(np.c_[today, np.diff(later, prepend=0).round(8)])
        dates = self.timeline.dates(self.terms.start + quantities.columns.to_numpy(float)).tolist()
        days = self.timeline.weekdays(dates)
        headings = [f"{day} {date}".strip() for day, date in zip(days, dates, strict=True)]
        labels = table[[*table.columns[: self.keys.shape[1]], *self.kept_columns]]
        labels = labels.groupby(item).head(1)
        return labels.set_axis(quantities.index).join(quantities.set_axis(headings, axis=1))
