"""`compare`: the Bayesian order beside the classical one."""

from typing import Any, Unpack, overload

import numpy as np

from newsvendor_cli.commands.base import Context, Result, called, documented
from newsvendor_cli.commands.solutions import LINES, Figure, Figures, Solution
from newsvendor_cli.commands.solve import best_order
from newsvendor_cli.commands.sweep import sweep
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.decision import FIGURES, Answer, Decision, evaluate
from newsvendor_cli.core.models.registry import model_class
from newsvendor_cli.core.notes import Note
from newsvendor_cli.report.blocks import Block, Table
from newsvendor_cli.report.text import amount, known, units
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import KNOWN, CompareSettings, Numbers

_PANELS = {
    "Order": {"bayesian_order": "Bayesian", "classical_order": "Classical"},
    "Expected profit": {
        "bayesian_expected_profit": "Bayesian",
        "classical_actual_profit": "Classical",
        "classical_expected_profit": "Classical, as it claims",
    },
    "Service": {
        "bayesian_service_level": "Bayesian",
        "classical_actual_service_level": "Classical",
        "classical_service_level": "Classical, as it claims",
    },
}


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

    def __init__(self, settings: Settings) -> None:
        bayesian, classical = best_order(settings), best_order(settings, classical=True)
        self._batch, self._count = settings.batch, len(bayesian.decision.stocked.stock)
        self._notes = bayesian.notes + classical.notes
        self.name = "Bayesian"
        """What to call the first order, which is Bayesian only if it has a posterior."""
        if settings.given(KNOWN) or not model_class(settings["model"]).bayesian:
            self.name = "Known" if settings.given(KNOWN) else settings["model"].capitalize()
            text = "this model has no uncertain parameters, so the two orders agree"
            self._notes += (Note("no_parameters", text, np.ones(1, bool)),)
        self.bayesian = Solution[Figure](bayesian, settings.batch)
        self.classical = ClassicalSolution[Figure](classical, bayesian.decision, settings.batch)
        excess = classical.decision.expected_profit - bayesian.decision.expected_profit
        self.excess_profit: Figure = self._shaped(excess)
        """The profit that the classical model claims, less the Bayesian order's."""
        self.decisions = {self.name: bayesian.decision, "Classical": classical.decision}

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
            label, show = LINES[key]
            if any(map(known, figures := (bayesian[key], classical[key], classical[actual]))):
                rows.append([label, *map(show, figures)])
        excess: Any = self.excess_profit
        if not known(excess):
            return [Table.of_rows(rows)]
        side = "overstates" if excess >= 0 else "understates"
        verdict = f"The classical model {side} the best expected profit by {amount(abs(excess))}."
        return [Table.of_rows(rows), verdict]


@overload
def compare(**settings: Unpack[CompareSettings[float]]) -> Comparison[float]: ...
@overload
def compare(**settings: Unpack[CompareSettings[float | Numbers]]) -> Comparison[Floats]: ...
@documented("compare")
def compare(**settings: Any) -> Comparison[Any]:
    """The Bayesian order beside the classical one, which takes estimates as the truth.

    >>> both = compare(arrivals=20, elapsed=10, horizon=15, unit_profit=9, unit_loss=1)
    >>> both.bayesian.order, both.classical.order
    (41, 37)
    """
    with called("compare", settings, batch=True) as (given, _):
        return Comparison(given)


def run(settings: Settings, context: Context) -> Result:
    if settings["sweep"]:
        return sweep(settings, lambda point: Comparison(point).sweep_rows(), _PANELS)
    return Comparison(settings)
