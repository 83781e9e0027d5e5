"""What `backtest` and `replay` found, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.tables import beside
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.loop.registry import ACTUAL


class Cube(NamedTuple):
    """A long table that is kept as arrays, since it may have many millions of rows."""

    keys: pd.DataFrame
    axes: Mapping[str, Sequence[Any]]
    """The labels along each further axis."""
    figures: Mapping[str, Floats]
    """Each has, or broadcasts to, the shape (keys, *axes)."""

    def table(self) -> pd.DataFrame:
        """Return a row for each cell. A key that has the name of another column gains `_key`."""
        shape = len(self.keys), *map(len, self.axes.values())
        row, *places = np.indices(shape).reshape(len(shape), -1)
        axes = zip(self.axes.items(), places, strict=True)
        columns = {name: pd.Index(labels).take(place) for (name, labels), place in axes}
        columns |= {name: np.broadcast_to(x, shape).flatten() for name, x in self.figures.items()}
        return beside(self.keys.take(row), columns)


class Setbacks(NamedTuple):
    """The items on which our orders did worse than a baseline's."""

    baseline: str
    compared: int
    """The number of items that were compared."""
    items: pd.DataFrame
    """`item`, its `cost` and `baseline_cost`, and the `loss`, largest first; by its row."""


class Basis(NamedTuple):
    """What a reader needs beside the figures."""

    currency: str = ""
    holding_rate: float | None = None
    descriptions: Mapping[str, pd.Series] = {}
    """Columns of text, by item."""
    budget: float | None = None
    """In money, at each review."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings:
    summary: pd.DataFrame
    savings: pd.DataFrame
    by_item: pd.DataFrame
    ours: str
    """The policy or model whose savings lead."""
    setbacks: Setbacks | None
    """Against the `main_baseline`; None if there is no saving to state."""
    notes: list[str]
    warnings: list[str]
    calendar: Calendar
    basis: Basis = field(default_factory=Basis)
    _detail: Cube


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BacktestFindings(Findings):
    money: pd.DataFrame
    """With money: each model's total profit and units, ordering at each item's critical ratio."""
    windows: dict[str, int]
    """How many were scored, left out as unobserved or unplanned, and scored with a stock-out."""
    origins: list[str]
    """The dates from which some window was scored."""

    @cached_property
    def orders(self) -> pd.DataFrame:
        """The order and the demand, by item, origin, model and level."""
        return self._detail.table()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ReplayFindings(Findings):
    by_period: pd.DataFrame
    """Each policy's cost, units short and closing stock in each period, over all the items."""
    scored: list[str]
    """The periods in which some item is scored."""
    limits: list[str]
    """What held at each review, in sentences."""

    @cached_property
    def stock(self) -> pd.DataFrame:
        """Each item's order, receipts, demand, shortfall and stock, by period and policy."""
        return self._detail.table()


def main_baseline(savings: pd.DataFrame, column: str) -> str | None:
    """Return the user's own orders if they were scored, or else the rival that came closest."""
    known = savings.dropna(subset=column)
    if known.empty:
        return None
    return ACTUAL if ACTUAL in set(known["baseline"]) else known["baseline"][known[column].idxmin()]
