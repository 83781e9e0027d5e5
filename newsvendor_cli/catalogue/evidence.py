"""What is known about a catalogue, now or at any earlier cut-off."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.knowledge import codes, first_gap, key_parts, lookalikes, usual_ahead
from newsvendor_cli.catalogue.tables import Timeline
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.panel import Driver, Holiday, Panel
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.sales.drivers import known_after
from newsvendor_cli.sales.history import History, Sales
from newsvendor_cli.sales.past_orders import OrderCoverage

_MOST_AHEAD = 5000
_ABOUT_THE_FUTURE = ("uplift", "discontinued", "blocked", "fixed_order")


class LapsedOrders(NamedTuple):
    """Open-order lines that are overdue, by item."""

    units: Floats
    """0 for an item that has none."""
    due: Floats
    """The day on which its earliest was due, on the scale of the calendar; NaN if it has none."""


class Account(NamedTuple):
    """What was read beside the sales."""

    lines: Sequence[str] = ()
    """Which columns gave the stock, the open orders and the cost, and which were not used."""
    mapping: Mapping[str, Any] = {}
    """The mapping that was applied, as plain data."""


class Warehouse(NamedTuple):
    """The place that supplies all the others. Every product has one row of the keys there."""

    column: str
    """The part of the key that names places."""
    name: str
    """As the keys spell it."""


class SupplierTerms(NamedTuple):
    """The item columns of a table of suppliers, by supplier."""

    names: pd.Index
    columns: Mapping[str, Floats]
    labels: Mapping[str, pd.Series]


@dataclass(frozen=True)
class Catalogue:
    sales: Sales
    history: History
    """The whole of the sales."""
    keys: pd.DataFrame
    """The items of the history, and then those that only the item file has."""
    columns: Mapping[str, Floats] = field(default_factory=dict)
    """The numeric settings that columns give, by item, with NaN for a gap. A switch is 0 or 1.

    `blocked` is 1 for an item that still sells, but may not be bought.
    """
    warnings: Sequence[str] = ()
    labels: Mapping[str, pd.Series] = field(default_factory=dict)
    """The text settings that columns give, by item, with "" for a gap."""
    attributes: Mapping[str, pd.Series] = field(default_factory=dict)
    """The columns that the user named to group by, keep or split by, under the names as typed."""
    drivers: tuple[Driver, ...] = ()
    holidays: tuple[Holiday, ...] = ()
    groups: tuple[str, ...] = ()
    """The attributes within which items are alike."""
    like: Ints | None = None
    """The row of the item that each is like, or -1."""
    actual: Floats | None = None
    """The user's own past orders, by item and period of the history; NaN where there is no row."""
    actual_coverage: OrderCoverage | None = None
    """The dates and items that the file of those orders speaks for."""
    previous: Floats | None = None
    """Each item's order in an earlier run; NaN where it had none."""
    late: LapsedOrders | None = None
    """The lines that are past their date, and so count under `due_1`. None if there are none."""
    lapsed: LapsedOrders | None = None
    """The lines that are so long overdue that they were left out. None if there are none."""
    supplier_terms: SupplierTerms | None = None
    price_list: pd.DataFrame | None = None
    """`item`, its row; `supplier`, or ""; and `cost`. Then, with NaN for a gap, `min_quantity`,
    `pack_size`, `lead_time` in periods, and the days `valid_from` and `valid_to`."""
    breaks: PriceBreaks = field(default_factory=PriceBreaks)
    """Those of each item's chosen source, once `sourcing` has made it the item's own."""
    rivals: pd.DataFrame | None = None
    """The sources of the items that had several, with what each would cost `in_all`."""
    warehouse: Warehouse | None = None
    currency: str = ""
    """The sign or code of the money, if the files show one and no other."""
    account: Account = field(default_factory=Account)

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def new(self) -> int:
        """How many items have no history."""
        return len(self.keys) - len(self.history.keys)

    def forecasts(
        self,
        model: Model,
        horizon: Floats,
        *,
        reach: Floats | None = None,
        start: float = 0,
        each_period: bool = False,
    ) -> Forecasts:
        """Every item's forecast, for a horizon that begins `start` periods from now.

        Drivers must be known within it. The forecast's windows go on to `reach`, with each item's
        usual value wherever a driver has none.
        """
        panel = self.panel(model)
        if panel.drivers:
            self._check_drivers(panel, start, horizon)
            panel = ready(panel, self.lag + start + (horizon if reach is None else reach))
        return Forecasts(
            model,
            panel,
            horizon,
            self.new,
            reach=reach,
            start=start,
            lag=self.lag,
            each_period=each_period,
        )

    def panel(self, model: Model) -> Panel:
        """Every item's evidence, with a row of blanks for each that has no history."""
        panel, padding = evidence_for(model, self.history), ((0, self.new), (0, 0))
        if self.new:
            times = panel.sold_out_at
            if times is not None:
                times = np.pad(times, padding, constant_values=np.nan)
            panel = replace(
                panel,
                sold_out_at=times,
                sales=np.pad(panel.sales, padding, constant_values=np.nan),
                sold_out=None if panel.sold_out is None else np.pad(panel.sold_out, padding),
            )
        return self._informed(model, replace(panel, uplift=self._uplift), slice(None))

    def past(self, model: Model, periods: int) -> tuple[Ints, Panel]:
        """What was known after so many periods: the rows of the items seen by then, and those."""
        past = self._cut(periods)
        rows = np.searchsorted(self.history.ids, past.ids)
        everyone = len(rows) == len(self)
        return rows, self._informed(
            model, evidence_for(model, past), slice(None) if everyone else rows
        )

    def without_plans(self) -> "Catalogue":
        """Drop the item columns that speak of the future alone, with a warning, to try the past."""
        dropped = [key for key in _ABOUT_THE_FUTURE if key in self.columns]
        if not dropped:
            return self
        warning = f"The past is tried without what is meant for now: {', '.join(dropped)}."
        columns = {key: each for key, each in self.columns.items() if key not in dropped}
        return replace(self, columns=columns, warnings=(*self.warnings, warning))

    def past_sales(self, periods: int) -> Panel:
        """The sales alone after so many periods, with blanks for the items not seen by then."""
        past = self._cut(periods)
        if len(past.ids) == len(self.history.ids):
            return past.panel
        rows = np.searchsorted(self.history.ids, past.ids)
        sales = np.full((len(self.history.ids), past.panel.periods), np.nan)
        sales[rows], sold_out = past.panel.sales, None
        if past.panel.sold_out is not None:
            sold_out = np.zeros(sales.shape, bool)
            sold_out[rows] = past.panel.sold_out
        return replace(past.panel, sales=sales, sold_out=sold_out, sold_out_at=None)

    @property
    def now(self) -> float:
        """The start of today, in periods since the history's first one began."""
        return self.history.panel.calendar.time_of(self.history.last + 1)

    @property
    def lag(self) -> float:
        """The time from the end of the panel to `now`: 0, unless both lie in one period."""
        panel = self.history.panel
        if panel.periods == 1:  # its exposure may lack days at the start
            return 0
        return max(round(self.now - (panel.periods - 1) - float(panel.exposure[-1]), 9), 0)

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.history.panel.calendar, self.now)

    def dates(self, times: Floats) -> pd.Index:
        """The days that lie so many periods from now, as text."""
        return self.timeline.dates(times)

    @cached_property
    def suppliers(self) -> pd.Series:
        """Each item's supplier, or "" for none."""
        return self.labels.get("supplier", pd.Series("", range(len(self))))

    def _informed(self, model: Model, panel: Panel, rows: slice | Ints) -> Panel:
        """The panel of these rows, with what the planner knows about them."""
        if not model.takes_knowledge:
            return panel
        groups, stores = self._codes
        by_item: dict[str, Any] = {key: self.columns.get(key) for key in ("prior_mean", "prior_sd")}
        by_item |= {"groups": groups, "stores": stores}
        known = {key: each[rows] for key, each in by_item.items() if each is not None}
        drivers = tuple(known_after(each, panel.periods).rows(rows) for each in self.drivers)
        panel = replace(panel, drivers=drivers, holidays=self.holidays, **known)
        if self.like is None:
            return panel
        place = np.full(len(self) + 1, -1)  # its last entry serves the items that are like none
        place[:-1][rows] = np.arange(len(panel))
        return replace(panel, like=lookalikes(panel, place[self.like[rows]]))

    def _check_drivers(self, panel: Panel, start: float, horizon: Floats) -> None:
        begins = self.now + start - (panel.periods - 1)
        ends, periods = begins + horizon[:, None], np.arange(_reach(begins + horizon))
        needed = (periods + 1 > begins + 1e-9) & (periods < ends - 1e-9) & (horizon[:, None] > 0)
        if panel.uplift is not None:
            needed = needed & (panel.uplift[:, None] > 0)
        if gap := first_gap(panel, needed):
            driver, row, period = gap
            raise InputError(
                f"The driver {quoted(driver.name)} has no value for "
                f"{quoted(','.join(self.keys.iloc[row]))} on "
                f"{panel.calendar.label(int(panel.calendar.starts(period)))}. Give its coming "
                "values in --calendar, or in later rows with no quantity."
            )

    @cached_property
    def _codes(self) -> tuple[Ints | None, Ints | None]:
        parts = key_parts(self.keys, daily=self.history.panel.calendar.daily)
        return codes(self.attributes[name] for name in self.groups), codes(parts)

    @cached_property
    def _uplift(self) -> Floats | None:
        if not self.columns.keys() & {"uplift", "discontinued"}:
            return None
        factor = self.columns.get("uplift", np.ones(len(self)))
        factor = np.where((factor >= 0) & (factor <= 1e15), factor, 1)
        return np.where(self.columns.get("discontinued", 0) == 1, 0, factor)

    @cached_property
    def _cut(self) -> Callable[[int], History]:
        return lru_cache(maxsize=1)(self.sales.history)

    def find(self, item: str, *, by: str, ignore_case: bool) -> int:
        """The row of the item that the setting `by` names."""
        keys = self.keys
        for joint in (",", ", ", " / ", "/", " ", "-", "|"):
            names = keys.iloc[:, 0]
            for column in keys.columns[1:]:
                names = names + joint + keys[column]
            same = names.str.casefold() == item.casefold() if ignore_case else names == item
            if same.any():
                return int(np.argmax(same))
        known = [",".join(key) for key in keys.head(20_000).itertuples(index=False)]
        hint = f" Name it as the output does, such as {quoted(known[0])}."
        raise InputError(f"{by}: there is no item {quoted(item)}.{nearest(item, known) or hint}")


def ready(panel: Panel, horizon: Floats) -> Panel:
    """The panel, with a value of each driver throughout the horizon."""
    return usual_ahead(panel, _reach(horizon)) if panel.drivers else panel


def _reach(horizon: Floats) -> int:
    """The coming periods that these horizons may touch."""
    reach = int(horizon.max(initial=0)) + 2
    if reach > _MOST_AHEAD:
        raise InputError(f"With drivers, the horizon may be up to {_MOST_AHEAD:,}. Shorten it.")
    return reach


def evidence_for(model: Model, history: History) -> Panel:
    if not model.needs_purchases:
        return history.panel
    if history.purchases is None:
        raise InputError(
            f"model {model.name} needs a transaction log, with a row for each client. "
            "Name another model, or give --shape log if this file is one."
        )
    return replace(history.panel, purchases=history.purchases)
