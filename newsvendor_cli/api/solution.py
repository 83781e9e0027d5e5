"""The results of `solve` and `compare`."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from newsvendor_cli.core import risk
from newsvendor_cli.core.answer import FIGURES, Answer
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.decision import Decision, Outcome, evaluate

_UNITS = ("order_up_to", "order", "near_best_low", "near_best_high")


def plain(value: Any, *, units: bool = False) -> float | None:
    """A figure as JSON has it: None if it is not finite, and whole units as an int."""
    number = float(value)
    if not math.isfinite(number):
        return None
    return int(number) if units and number.is_integer() else number


class Judgement:
    """What to expect from one order.

    For one item each figure is a number, or None where it is infinite or undefined. For a batch
    it is an array, with NaN in those places.
    """

    order: Any
    expected_profit: Any
    service_level: Any
    fill_rate: Any
    expected_leftover: Any
    expected_lost_sales: Any

    def __init__(self, outcome: Outcome, batch: bool, figures: Iterable[str]) -> None:
        self._outcome, self._batch = outcome, batch
        self._keys: list[str] = []
        for name in figures:
            self._set(name, getattr(outcome, name))

    @cached_property
    def loss_probability(self) -> Any:
        """The chance that profit is below 0."""
        return self._shaped(risk.loss_probability(self._outcome))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {name: getattr(self, name) for name in (*self._keys, "loss_probability")}

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={getattr(self, name)!r}" for name in self._keys)
        return f"{type(self).__name__}({figures})"

    def _set(self, name: str, values: Floats) -> None:
        setattr(self, name, self._shaped(values, units=name in _UNITS))
        self._keys.append(name)

    def _shaped(self, values: Any, *, units: bool = False) -> Any:
        if not self._batch:
            return plain(np.asarray(values).item(), units=units)
        shape = self._outcome.position.stock.shape
        return values if np.shape(values) == shape else np.full(shape, values)


class Solution(Judgement):
    """The best order. Its attributes are the keys of `solve --json`."""

    order_up_to: Any
    critical_ratio: Any
    mean_demand: Any
    evaluated: "Evaluation | None" = None

    def __init__(self, answer: Answer, batch: bool) -> None:
        super().__init__(answer.decision, batch, FIGURES)
        self.decision: Decision = answer.decision
        self.method = "simulation" if np.any(answer.simulated) else "exact"
        self.notes = [
            f"{np.count_nonzero(items):,} items: {text}" if batch and len(items) > 1 else text
            for text, items in answer.notes.items()
        ]

    @cached_property
    def _near_best(self) -> tuple[Floats, Floats]:
        return risk.near_best(self.decision)

    @property
    def near_best_low(self) -> Any:
        """The smallest order within 1% of the best profit."""
        return self._shaped(self._near_best[0], units=True)

    @property
    def near_best_high(self) -> Any:
        """The largest order within 1% of the best profit."""
        return self._shaped(self._near_best[1], units=True)

    def to_dict(self) -> dict[str, Any]:
        extra = {name: getattr(self, name) for name in (*_UNITS[2:], "method", "notes")}
        evaluated = {"evaluated": self.evaluated.to_dict()} if self.evaluated else {}
        return super().to_dict() | extra | evaluated


class Evaluation(Judgement):
    """The user's own order."""

    profit_gap: Any
    """How much more the best order is expected to earn."""

    def __init__(self, best: Decision, order: Any, batch: bool) -> None:
        outcome = evaluate(best.demand, best.economics, order)
        super().__init__(outcome, batch, Judgement.__annotations__)
        self._set("profit_gap", best.expected_profit - outcome.expected_profit)


class ClassicalSolution(Solution):
    """The classical order as that model sees it, and as the posterior judges it."""

    actual_profit: Any
    actual_service_level: Any

    def __init__(self, answer: Answer, bayesian: Decision, batch: bool) -> None:
        super().__init__(answer, batch)
        actual = evaluate(bayesian.demand, bayesian.economics, answer.decision.order)
        self._set("actual_profit", actual.expected_profit)
        self._set("actual_service_level", actual.service_level)


class Comparison:
    """Its attributes are the keys of `compare --json`."""

    def __init__(self, bayesian: Answer, classical: Answer, batch: bool) -> None:
        self.bayesian = Solution(bayesian, batch)
        self.classical = ClassicalSolution(classical, bayesian.decision, batch)
        excess = classical.decision.expected_profit - bayesian.decision.expected_profit
        self.excess_profit: Any = excess if batch else plain(excess.item())
        self.notes = list(dict.fromkeys(self.bayesian.notes + self.classical.notes))

    def to_dict(self) -> dict[str, Any]:
        return {
            "bayesian": self.bayesian.to_dict(),
            "classical": self.classical.to_dict(),
            "excess_profit": self.excess_profit,
            "notes": self.notes,
        }
