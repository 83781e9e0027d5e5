"""`solve` and `compare`."""

from typing import Any

from newsvendor_cli.api import checked
from newsvendor_cli.api.solution import Comparison, Evaluation, Solution
from newsvendor_cli.core.answer import Answer, answer
from newsvendor_cli.core.economics import Economics
from newsvendor_cli.core.evidence import forecast_from
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.table import KNOWN


def solve(**settings: Any) -> Solution:
    """The order with the highest expected profit under the posterior predictive demand.

    The keywords are the settings of `newsvendor solve`. Arrivals, elapsed, mean, sd, the horizon,
    money and stock may be arrays with an entry per item. Raises `InputError` on bad input.
    """
    return solution_for(checked("solve", settings, batch=True))


def compare(**settings: Any) -> Comparison:
    """The Bayesian order beside the classical one, which takes estimates as the truth."""
    return comparison_for(checked("compare", settings, batch=True))


def solution_for(settings: Settings) -> Solution:
    solution = Solution(_answer(settings), settings.batch)
    if "evaluate" in settings:
        solution.evaluated = Evaluation(solution.decision, settings["evaluate"], settings.batch)
    return solution


def comparison_for(settings: Settings) -> Comparison:
    answers = _answer(settings), _answer(settings, classical=True)
    comparison = Comparison(*answers, settings.batch)
    if settings.given(KNOWN) or settings["model"] == "empirical":
        comparison.notes.append("this model has no uncertain parameters, so the two orders agree")
    return comparison


def _answer(settings: Settings, *, classical: bool = False) -> Answer:
    economics = Economics.from_settings(settings)
    return answer(forecast_from(settings, classical=classical), economics).insist()
