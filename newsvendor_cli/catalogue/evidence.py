"""What is known about a catalogue, now or at any earlier cut-off."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.tables import Timeline, joined_names
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Note, Notes
from newsvendor_cli.core.panel import OPEN, Driver, Holiday, Panel
from newsvendor_cli.core.prices import PriceBreaks
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.sales.history import History, Sales

_MOST_AHEAD = 5000
_ABOUT_THE_FUTURE = ("uplift", "discontinued", "blocked", "fixed_order")

_JOINT = r"[-_/|:;,.@ ]"


class LapsedOrders(NamedTuple):
    """Open-order lines that are overdue, by item."""

    units: Floats
    """0 for an item that has none."""
    due: Floats
    """The day on which its earliest was due, on the scale of the calendar; NaN if it has none."""


@dataclass(frozen=True)
class OrderCoverage:
    """The dates and items that a file of past orders speaks for.

    Days are on the scale of the calendar of the sales, whose `label` writes them as text.
    """

    source: str
    """What messages call the file."""
    first_day: int
    """The date of its earliest row, whichever item that is for."""
    last_day: int
    """The date of its latest row. Where its rows are weeks or months, the last day of that one."""
    listed: Mask
    """Whether each item of the catalogue has a row at any date, even one that orders nothing."""
    unmatched: tuple[str, ...]
    """Its codes that match no item, in the file's order. Commas join the parts of a key."""


class Warehouse(NamedTuple):
    """The place that supplies all the others. Every product has one row of the keys there."""

    column: str
    """The part of the key that names places."""
    name: str
    """As the keys spell it."""


@dataclass(frozen=True)
class Catalogue:
    sales: Sales
    history: History
    """The whole of the sales."""
    keys: pd.DataFrame
    """The items of the history, and then those that only the item file has."""
    columns: dict[str, Floats] = field(default_factory=dict)
    """The numeric settings that columns give, by item, with NaN for a gap. A switch is 0 or 1.

    `blocked` is 1 for an item that still sells, but may not be bought.
    """
    warnings: Sequence[str] = ()
    labels: dict[str, pd.Series] = field(default_factory=dict)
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
    supplier_terms: pd.DataFrame | None = None
    """By name, each supplier's item columns: numbers as in `columns`, and text as in `labels`."""
    price_list: pd.DataFrame | None = None
    """`item`, its row; `supplier`, or ""; and `cost`. Then, with NaN for a gap, `min_quantity`,
    `pack_size`, `lead_time` in periods, and the days `valid_from` and `valid_to`."""
    breaks: PriceBreaks = field(default_factory=PriceBreaks)
    """Those of each item's chosen source, once `sourcing` has made it the item's own."""
    rivals: pd.DataFrame | None = None
    """The sources of the items that had several, with what each would cost `in_all`."""
    fitted: Model | None = None
    """The run's model, if it was fitted to these sales in order to choose among those."""
    warehouse: Warehouse | None = None
    currency: str = ""
    """The sign or code of the money, if the files show one and no other."""
    account: Sequence[str] = ()
    """Which columns gave the stock, the open orders and the cost, and which were not used."""
    mapping: Mapping[str, Any] = field(default_factory=dict)
    """The mapping that was applied, as plain data."""

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def new(self) -> int:
        """How many items have no history."""
        return len(self.keys) - len(self.history.keys)

    def warned(self, *warnings: str) -> "Catalogue":
        return replace(self, warnings=(*self.warnings, *warnings))

    def forecasts(
        self, model: Model, horizon: Floats, start: float = 0, reach: Floats | None = None
    ) -> Forecasts:
        """Every item's forecast, for a horizon that begins `start` periods from now.

        Drivers must be known within it. The forecast's windows go on to `reach`, with each item's
        usual value wherever a driver has none.
        """
        panel, begins = self.panel(model), self.lag + start
        if panel.drivers:
            self._check_drivers(panel, start, horizon)
            panel = ready(panel, begins + (horizon if reach is None else reach))
        return Forecasts(
            model, panel, horizon, self.new, reach=reach, start=begins, fitted=self.fitted
        )

    def panel(self, model: Model) -> Panel:
        """Every item's evidence, with a row of blanks for each that has no history."""
        panel = _evidence(model, self.history)
        panel = _among_blanks(panel, np.arange(len(panel)), len(self))
        return self._informed(model, replace(panel, uplift=self._uplift), slice(None))

    def past(self, model: Model, periods: int) -> tuple[Ints, Panel]:
        """What was known after so many periods: the rows of the items seen by then, and those."""
        past = self._cut(periods)
        rows = np.searchsorted(self.history.ids, past.ids)
        seen = slice(None) if len(rows) == len(self) else rows  # a slice copies no driver
        return rows, self._informed(model, _evidence(model, past), seen)

    def past_sales(self, periods: int) -> Panel:
        """The sales alone after so many periods, with blanks for the items not seen by then."""
        past, everyone = self._cut(periods), self.history.ids
        return _among_blanks(past.panel, np.searchsorted(everyone, past.ids), len(everyone))

    def without_plans(self) -> "Catalogue":
        """Drop the item columns that speak of the future alone, with a warning, to try the past."""
        if not (dropped := [key for key in _ABOUT_THE_FUTURE if key in self.columns]):
            return self
        warning = f"The past is tried without what is meant for now: {', '.join(dropped)}."
        columns = {key: each for key, each in self.columns.items() if key not in dropped}
        return replace(self, columns=columns).warned(warning)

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

    @property
    def overdue(self) -> Notes:
        """The notes on open orders that are past their date. An item gets the first that holds."""
        lapsed = "an open order is long overdue, and is not counted (chase it, or give a new date)"
        late = "an open order is past its date, and is taken to arrive in the first coming period"
        kinds = (lapsed, self.lapsed), (late, self.late)
        return tuple(Note("overdue", text, lines.units > 0) for text, lines in kinds if lines)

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
        return replace(panel, like=_lookalikes(panel, place[self.like[rows]]))

    def _check_drivers(self, panel: Panel, start: float, horizon: Floats) -> None:
        """Refuse a driver with no value in a period of the horizon in which demand is possible."""
        first = panel.periods - 1  # the last period of the history may not be over
        begins = self.now + start - first
        ends, periods = begins + horizon[:, None], np.arange(_reach(begins + horizon))
        needed = (periods + 1 > begins + 1e-9) & (periods < ends - 1e-9) & (horizon[:, None] > 0)
        if panel.uplift is not None:
            needed = needed & (panel.uplift[:, None] > 0)
        coming = {
            driver.name: _widened(driver.values[:, first:], len(periods))[:, : len(periods)]
            for driver in panel.drivers
        }
        needed = needed & (coming.get(OPEN, 1) != 0)
        for name, values in coming.items():
            if (gaps := np.argwhere((np.isnan(values) & needed).T)).size:
                period, row = gaps[0]
                raise InputError(
                    f"The driver {quoted(name)} has no value for "
                    f"{quoted(','.join(self.keys.iloc[row]))} on "
                    f"{panel.calendar.label(int(panel.calendar.starts(first + period)))}. Give its "
                    "coming values in --calendar, or in later rows with no quantity."
                )

    @cached_property
    def _codes(self) -> tuple[Ints | None, Ints | None]:
        """The codes of the groups, and of the parts of the key, any of which may name a store.

        Those are its columns. In daily sales, a lone key such as `S01_bread` has a head and a tail.
        """
        key, *others = (self.keys[name] for name in self.keys.columns)
        parts = [key, *others] if others else []
        if not others and self.history.panel.calendar.daily and key.str.contains(_JOINT).all():
            parts = [key.str.replace(x, "", regex=True) for x in (f"{_JOINT}.*", f".*{_JOINT}")]
        return _coded(self.attributes[name] for name in self.groups), _coded(parts)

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

    def find(self, item: str, *, ignore_case: bool) -> int:
        """The row of the item that `--explain` names."""
        keys = self.keys
        for joint in (",", ", ", " / ", "/", " ", "-", "|"):
            names = keys.iloc[:, 0]
            for column in keys.columns[1:]:
                names = names + joint + keys[column]
            same = names.str.casefold() == item.casefold() if ignore_case else names == item
            if same.any():
                return int(np.argmax(same))
        known = joined_names(keys.head(20_000))
        hint = nearest(item, known) or f" Name it as the output does, such as {quoted(known[0])}."
        raise InputError(f"--explain: there is no item {quoted(item)}.{hint}")


@dataclass(frozen=True, kw_only=True)
class LoggedDriver(Driver):
    """One that the rows of a log give, so that a new value shows that something was sold."""

    stated: Floats
    """The values that were given apart from any sale; NaN elsewhere."""


def known_after(driver: Driver, periods: int) -> Driver:
    """The driver as it was known once so many periods had passed."""
    if not isinstance(driver, LoggedDriver):
        return driver
    values = driver.values.copy()
    values[:, periods:] = driver.stated[:, periods:]
    values[:, periods - 1 :] = carried_forward(values[:, periods - 1 :])
    return Driver(driver.name, values, driver.categories)


def carried_forward(values: Floats) -> Floats:
    seen = np.where(np.isnan(values), 0, np.arange(values.shape[1]))
    return np.take_along_axis(values, np.maximum.accumulate(seen, axis=1), axis=1)


def ready(panel: Panel, horizon: Floats) -> Panel:
    """The panel with each driver throughout the horizon, and the item's median in any gap.

    `open` keeps its gaps, so that a model can tell what was stated from what it must infer.
    """
    if not panel.drivers:
        return panel
    coming, drivers = slice(panel.periods, panel.periods + _reach(horizon)), []
    for driver in panel.drivers:
        values = _widened(driver.values, coming.stop)
        if driver.name != OPEN and (gaps := np.isnan(values[:, coming])).any():
            values, usual = values.copy(), _upper_median(values[:, : panel.periods])
            np.copyto(values[:, coming], usual[:, None], where=gaps)
        drivers.append(replace(driver, values=values))
    return replace(panel, drivers=tuple(drivers), like=panel.like and ready(panel.like, horizon))


def _upper_median(past: Floats) -> Floats:
    """Each item's, which is a value that occurred. An item with none gets that of the others."""
    seen = np.count_nonzero(~np.isnan(past), axis=1)
    usual = np.sort(past, axis=1)[np.arange(len(past)), seen // 2]
    known = np.sort(usual[seen > 0])
    return np.where(seen > 0, usual, known[len(known) // 2] if known.size else 0)


def _widened(values: Floats, width: int) -> Floats:
    more = width - values.shape[1]
    return np.pad(values, ((0, 0), (0, more)), constant_values=np.nan) if more > 0 else values


def _reach(horizon: Floats) -> int:
    """The coming periods that these horizons may touch."""
    reach = int(horizon.max(initial=0)) + 2
    if reach > _MOST_AHEAD:
        raise InputError(f"With drivers, the horizon may be up to {_MOST_AHEAD:,}. Shorten it.")
    return reach


def _among_blanks(panel: Panel, rows: Ints, items: int) -> Panel:
    """Return a panel of so many `items`, with these at the `rows`, and the others not observed."""
    if len(panel) == items:
        return panel
    tables: dict[str, Any] = {}
    for name, blank in {"sales": np.nan, "sold_out": False, "sold_out_at": np.nan}.items():
        if (cells := getattr(panel, name)) is not None:
            tables[name] = np.full((items, panel.periods), blank)
            tables[name][rows] = cells
    return replace(panel, **tables)


def _evidence(model: Model, history: History) -> Panel:
    if not model.needs_purchases:
        return history.panel
    if history.purchases is None:
        raise InputError(
            f"model {model.name} needs a transaction log, with a row for each client. "
            "Name another model, or give --shape log if this file is one."
        )
    return replace(history.panel, purchases=history.purchases)


# Which items are alike: by their groups, by the parts of their keys, or by `like`


def _coded(columns: Iterable[pd.Series]) -> Ints | None:
    """A column of codes for each column of text, in the order of the texts; -1 for a blank."""
    coded = [pd.factorize(column.where(column != ""), sort=True)[0] for column in columns]
    return np.column_stack(coded) if coded else None


def _lookalikes(panel: Panel, rows: Ints) -> Panel:
    """These rows of the panel, with no sales where the row is -1.

    The periods after a discontinued item's last sale are left blank too, since they say nothing
    about the demand for its successor.
    """
    like = replace(panel, purchases=None).rows(np.where(rows < 0, np.arange(len(rows)), rows))
    none = (rows < 0)[:, None]
    if like.uplift is not None:
        sells_later = np.logical_or.accumulate(like.sales[:, ::-1] > 0, axis=1)[:, ::-1]
        none = none | ((like.uplift == 0)[:, None] & ~sells_later)
    sold_out = None if like.sold_out is None else like.sold_out & ~none
    return replace(like, sales=np.where(none, np.nan, like.sales), sold_out=sold_out)
