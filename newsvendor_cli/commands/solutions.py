"""The results of `solve` and `compare`, as attributes, JSON, rows and text.

For one item each figure is a number, or None where it is infinite or undefined. For a batch it is
an array, with NaN in those places.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.commands.base import Content, Result
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.decision import FIGURES, Answer, Decision, Outcome, evaluate
from newsvendor_cli.core.demand.protocol import Continuous, Demand, pmf
from newsvendor_cli.core.notes import Note, Notes, combinations
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.report.blocks import Block, Table
from newsvendor_cli.report.text import amount, known, percent, units
from newsvendor_cli.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

Figure = TypeVar("Figure", covariant=True)
_LAST_COLUMNS = ("mismatch_cost", "order_below", "cvar_profit")
_LINES: dict[str, tuple[str, Callable[[Any], str]]] = {
    "expected_profit": ("Expected profit", amount),
    "service_level": ("Chance of covering demand", percent),
    "fill_rate": ("Share of demand met", percent),
    "expected_leftover": ("Expected leftover", amount),
    "expected_lost_sales": ("Expected lost sales", amount),
    "loss_probability": ("Chance of a loss", percent),
    "cvar_profit": ("Mean profit in the worst cases", amount),
}


class Distribution:
    """Demand D over the horizon.

    For one item, a method takes a number or an array and returns the same shape. For a batch it
    takes a number, or an array whose last axis runs over the items.

    >>> demand = solve(arrivals=20, elapsed=10, horizon=15, service_level=0.9).demand
    >>> round(demand.cdf(41), 3), demand.quantile([0.5, 0.9])
    (0.901, array([29., 41.]))
    """

    def __init__(self, demand: Demand) -> None:
        self._demand, self._items = demand, len(demand.mean)

    @property
    def mean(self) -> Any:
        """E[D]."""
        return self._demand.mean if self._items > 1 else float(self._demand.mean[0])

    @property
    def continuous(self) -> bool:
        """Whether it has a `pdf`; otherwise it has a `pmf`."""
        return isinstance(self._demand, Continuous)

    def cdf(self, x: ArrayLike) -> Any:
        """P(D ≤ x)."""
        return self._each(lambda x: self._demand.at(x).service, x)

    def pmf(self, x: ArrayLike) -> Any:
        """P(D = x)."""
        if self.continuous:
            raise InputError("This demand is continuous, so it has no pmf. Use pdf.")
        return self._each(partial(pmf, self._demand), x)

    def pdf(self, x: ArrayLike) -> Any:
        """The probability density at x."""
        if not isinstance(self._demand, Continuous):
            raise InputError("This demand is discrete, so it has no pdf. Use pmf.")
        return self._each(self._demand.density, x)

    def quantile(self, level: ArrayLike) -> Any:
        """The smallest x with P(D ≤ x) ≥ level."""
        levels = np.asarray(level, dtype=float)
        if not ((levels > 0) & (levels < 1)).all():
            raise InputError("A quantile's level must be above 0 and below 1.")
        return self._each(lambda level: self._demand.quantile(level).stock, levels)

    def draws(self, count: int, seed: int | np.random.Generator | None = 0) -> Floats:
        """Independent demands; for a batch, a column for each item."""
        rng = np.random.default_rng(seed)
        if self._items == 1:
            return self._demand.draw(rng, count)
        return self.quantile(np.maximum(rng.random((count, self._items)), 1e-300))

    def __repr__(self) -> str:
        about = f"{self._items:,} items" if self._items > 1 else f"mean={self.mean:.6g}"
        return f"Distribution({about})"

    def _each(self, figure: Callable[[Floats], Floats], at: ArrayLike) -> Any:
        at = np.asarray(at, dtype=float)
        if not (np.abs(at) < 1e150).all():
            raise InputError("A demand to look up must be a finite number.")
        if self._items == 1:
            values = figure(at.ravel()).reshape(at.shape)
            return values if at.ndim else float(values)
        at = at + np.zeros(self._items)
        return np.array([figure(row) for row in at.reshape(-1, self._items)]).reshape(at.shape)


def _figure(about: str, *, whole: bool = False) -> Any:
    """Declare the attribute of the same name of a result's `Outcome`, to be worked out when read.

    For one item, a `whole` number of units is an int.
    """

    def read(result: "Judgement[Any]") -> Any:
        return result._shaped(getattr(result._outcome, str(attribute.attrname)), whole=whole)

    read.__doc__ = about
    attribute = cached_property(read)
    return attribute


class Figures(Result, Generic[Figure]):
    decisions: Mapping[str, Decision]
    """What a plot shows, by the name in its legend."""
    _batch: bool
    _count: int
    _notes: Notes = ()

    def other_files(self, settings: Settings) -> Mapping[Path, Content]:
        if settings["plot"] is None:
            return {}
        from newsvendor_cli.commands.curves import decision_figure

        return {settings["plot"]: decision_figure(self)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each item. A nested key is joined to its parent's, as in `evaluated_order`."""
        import pandas as pd

        return pd.DataFrame(_flat(self.to_dict()), index=range(self._count))

    def sweep_rows(self) -> tuple[list[dict[str, Any]], list[str]]:
        return [_flat(self.to_dict())], self.notes

    def _shaped(self, values: Any, *, whole: bool = False) -> Any:
        if self._batch:
            return values if np.shape(values) == (self._count,) else np.full(self._count, values)
        number = float(np.asarray(values).item())
        if not known(number):
            return None
        return int(number) if whole and number.is_integer() else number

    @property
    def notes(self) -> list[str]:
        """Each text once. In a batch, one that is about some items says how many."""
        texts = (
            f"{np.count_nonzero(note.items):,} items: {note.text}"
            if len(note.items) > 1
            else note.text
            for note in self._notes
        )
        return list(dict.fromkeys(texts))

    def _notes_by_item(self) -> list[str]:
        """For one item, its notes. For a batch, each item's in one text."""
        if not self._batch:
            return self.notes
        sets, which = combinations(self._notes, self._count)
        texts = ["; ".join(dict.fromkeys(note.text for note in each)) for each in sets]
        return [texts[place] for place in which.tolist()]


class Judgement(Figures[Figure]):
    """What to expect from one order, which brings the stock to Q against demand D."""

    _shown: ClassVar[tuple[str, ...]] = ("order", "expected_profit", "service_level")
    _keys: ClassVar[tuple[str, ...]]

    order: Figure = _figure("Units to order.", whole=True)
    expected_profit: Figure = _figure("None with a service level alone.")
    service_level: Figure = _figure("P(D ≤ Q).")
    fill_rate: Figure = _figure("E[min(D, Q)] / E[D].")
    expected_leftover: Figure = _figure("E[(Q − D)⁺].")
    expected_lost_sales: Figure = _figure("E[(D − Q)⁺].")
    mismatch_cost: Figure = _figure("E[u·(D − Q)⁺ + w·(Q − D)⁺].")
    loss_probability: Figure = _figure("The chance that profit is below 0.")
    cvar_profit: Figure = _figure("The mean profit over the worst share `cvar` of outcomes.")

    def __init__(self, outcome: Outcome, batch: bool) -> None:
        self._outcome, self._batch, self._count = outcome, batch, len(outcome.stocked.stock)

    def to_dict(self) -> dict[str, Any]:
        keys = (*self._keys, "loss_probability", "mismatch_cost")
        keys += () if np.isnan(self._outcome.terms.costs.cvar).all() else ("cvar_profit",)
        return {name: getattr(self, name) for name in keys}


class Evaluation(Judgement[Figure]):
    """The user's own order."""

    _keys = (*FIGURES[1:7], "profit_gap")

    def __init__(self, best: Decision, order: Any, batch: bool) -> None:
        super().__init__(evaluate(best.demand, best.terms, order), batch)
        self.profit_gap: Figure = self._shaped(best.expected_profit - self._outcome.expected_profit)
        """How much more the best order is expected to earn."""


class Solution(Judgement[Figure]):
    """The best order. Its attributes are the keys of `solve --json`."""

    _keys: ClassVar[tuple[str, ...]] = FIGURES

    order_up_to: Figure = _figure("The best stock, before stock on hand and packs.", whole=True)
    order_below: Figure = _figure("The stock below which the fixed cost pays.", whole=True)
    critical_ratio: Figure = _figure("u / (u + w), or the service level asked for.")
    mean_demand: Figure = _figure("E[D].")

    def __init__(self, answer: Answer, batch: bool, own_order: Any = None) -> None:
        super().__init__(answer.decision, batch)
        self.more_data: list[float] = []
        self.value_of_data: list[float | None] = []
        """The expected gain in profit from each of `more_data`."""
        self.value_of_data_limit: float | None = None
        """The same from unlimited data."""
        self._notes = answer.notes
        self.decisions = {"": answer.decision}
        self.demand = Distribution(answer.decision.demand)
        """The predictive distribution that the order is for."""
        self.method: str = "simulation" if np.any(answer.simulated) else "exact"
        self.note_codes: list[str] = list(dict.fromkeys(note.code for note in answer.notes))
        self.evaluated: Evaluation[Figure] | None = (
            None if own_order is None else Evaluation(answer.decision, own_order, batch)
        )

    @property
    def near_best_low(self) -> Figure:
        """The smallest order within 1% of the best profit."""
        return self._shaped(self._outcome.near_best[0], whole=True)

    @property
    def near_best_high(self) -> Figure:
        """The largest order within 1% of the best profit."""
        return self._shaped(self._outcome.near_best[1], whole=True)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. For a batch, `notes` has a text for each item."""
        keys = ["near_best_low", "near_best_high", "order_below"]
        keys += ["more_data", "value_of_data", "value_of_data_limit"] if self.more_data else []
        return {
            **super().to_dict(),
            **{name: getattr(self, name) for name in (*keys, "method")},
            "notes": self._notes_by_item(),
            **({"evaluated": self.evaluated.to_dict()} if self.evaluated else {}),
        }

    def blocks(self) -> list[str]:
        order, level, own = self._outcome.order[0], self.order_up_to, self.evaluated
        headline = f"Order {counted(order, 'unit')}" if order else "Order nothing"
        headline += "." if order == level else f" (the best stock level is {units(level)})."
        if known(self.mean_demand):
            headline += f" Mean demand is {amount(self.mean_demand)}."
        rows = [["", f"Best: {units(order)}", f"Yours: {units(own.order)}"]] if own else []
        figures = [each.to_dict() for each in (self, own) if each]
        for key, (label, show) in _LINES.items():
            if known(figures[0].get(key)):
                rows.append([label, *(show(each[key]) for each in figures)])
        lines = [headline, *Table.of_rows(rows).lines("  ")]
        (low,), (high,) = self._outcome.near_best
        if low < high:
            lines.append(f"Orders from {units(low)} to {units(high)} earn within 1% of the best.")
        if known(below := figures[0]["order_below"]) and below < level:
            worth = f"with a stock below {units(below)}" if below else "at no stock"
            lines.append(f"The fixed cost is worth paying {worth}.")
        if known(self.value_of_data_limit):
            for time, gain in zip(self.more_data, self.value_of_data, strict=True):
                lines.append(f"Observing for {units(time)} more is worth {amount(gain)}.")
            lines.append(f"Unlimited data is worth {amount(self.value_of_data_limit)}.")
        if own and known(gap := figures[1]["profit_gap"]):
            beats = "more than the best, but misses the goal, the pack size or the minimum order"
            lines.append(f"Yours earns {amount(abs(gap))} {beats if gap < -1e-9 else 'less'}.")
        return lines


class ClassicalSolution(Solution[Figure]):
    """The classical order as that model sees it, and as the posterior judges it."""

    _keys = (*FIGURES, "actual_profit", "actual_service_level")

    def __init__(self, answer: Answer, bayesian: Decision, batch: bool) -> None:
        super().__init__(answer, batch)
        actual = evaluate(bayesian.demand, bayesian.terms, answer.decision.order)
        self.actual_profit: Figure = self._shaped(actual.expected_profit)
        self.actual_service_level: Figure = self._shaped(actual.service_level)


class Comparison(Figures[Figure]):
    """Both orders. Its attributes are the keys of `compare --json`."""

    _shown = ("bayesian", "classical", "excess_profit")

    def __init__(self, first: Answer, classical: Answer, batch: bool, name: str) -> None:
        """`name` is what to call the first order, which is Bayesian only if it has a posterior."""
        self.name, self._notes = name, first.notes + classical.notes
        self._batch, self._count = batch, len(first.decision.stocked.stock)
        if name != "Bayesian":
            text = "this model has no uncertain parameters, so the two orders agree"
            self._notes += (Note("no_parameters", text, np.ones(1, bool)),)
        self.bayesian = Solution[Figure](first, batch)
        self.classical = ClassicalSolution[Figure](classical, first.decision, batch)
        excess = classical.decision.expected_profit - first.decision.expected_profit
        self.excess_profit: Figure = self._shaped(excess)
        """The profit that the classical model claims, less the Bayesian order's."""
        self.decisions = {name: first.decision, "Classical": classical.decision}

    def to_dict(self) -> dict[str, Any]:
        return {
            "bayesian": self.bayesian.to_dict(),
            "classical": self.classical.to_dict(),
            "excess_profit": self.excess_profit,
            "notes": self._notes_by_item(),
        }

    def blocks(self) -> list[Block]:
        bayesian, classical = self.bayesian.to_dict(), self.classical.to_dict()
        rows = [["", self.name, "Classical claims", "Classical delivers"]]
        rows.append(["Order", units(bayesian["order"]), *[units(classical["order"])] * 2])
        delivered = {"expected_profit": "actual_profit", "service_level": "actual_service_level"}
        for key, actual in delivered.items():
            label, show = _LINES[key]
            if any(map(known, figures := (bayesian[key], classical[key], classical[actual]))):
                rows.append([label, *map(show, figures)])
        excess: Any = self.excess_profit
        if not known(excess):
            return [Table.of_rows(rows)]
        side = "overstates" if excess >= 0 else "understates"
        verdict = f"The classical model {side} the best expected profit by {amount(abs(excess))}."
        return [Table.of_rows(rows), verdict]


def _flat(figures: dict[str, Any]) -> dict[str, Any]:
    """The figures as one row, without the notes. Some figures stand after all the others."""
    row: dict[str, Any] = {}
    for key, value in figures.items():
        if isinstance(value, dict):
            row |= {f"{key}_{name}": figure for name, figure in _flat(value).items()}
        elif key == "value_of_data":
            row |= {f"{key}_{t:g}": x for t, x in zip(figures["more_data"], value, strict=True)}
        elif key not in ("notes", "more_data"):
            row[key] = value

    def is_last(key: str) -> bool:
        return key.endswith(_LAST_COLUMNS) or key.startswith("value_of_data")

    return {key: row[key] for key in sorted(row, key=is_last)}
