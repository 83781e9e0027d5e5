"""`solve` and `compare`."""

from typing import Any, Unpack, overload

import numpy as np

from newsvendor_cli.api.evidence import KNOWN, forecast_from, has_parameters
from newsvendor_cli.api.functions import checked, documented
from newsvendor_cli.api.solutions import Comparison, Solution
from newsvendor_cli.api.terms import terms_for
from newsvendor_cli.core.answer import Answer, answer
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.conjugate import Learning
from newsvendor_cli.core.money import GOALS
from newsvendor_cli.core.notes import Note, applying
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import Numbers
from newsvendor_cli.settings.one_item import CompareSettings, SolveSettings


@overload
def solve(**settings: Unpack[SolveSettings[float]]) -> Solution[float]: ...
@overload
def solve(**settings: Unpack[SolveSettings[float | Numbers]]) -> Solution[Floats]: ...
@documented("solve")
def solve(**settings: Any) -> Solution[Any]:
    """The order with the highest expected profit under the posterior predictive demand.

    Arrivals, elapsed, mean, sd, the horizon, money and stock may be arrays with an entry per item.
    Raises `InputError` on bad input.

    >>> solve(arrivals=20, elapsed=10, horizon=15, unit_profit=9, unit_loss=1)
    Solution(order=41, expected_profit=253.382, service_level=0.901073)
    """
    return solution_for(checked("solve", settings, batch=True))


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
    return comparison_for(checked("compare", settings, batch=True))


def solution_for(settings: Settings) -> Solution[Any]:
    result = _answer(settings)
    if "more_data" in settings:
        _check_more_data(settings, result)
    return Solution(result, settings.batch, settings["evaluate"], settings["more_data"])


def comparison_for(settings: Settings) -> Comparison[Any]:
    bayesian, classical = _answer(settings), _answer(settings, classical=True)
    text = "this model has no uncertain parameters, so the two orders agree"
    agree = Note("no_parameters", text, np.array([not has_parameters(settings)]))
    name = "Known" if settings.given(KNOWN) else settings["model"].capitalize()
    name = "Bayesian" if has_parameters(settings) else name
    return Comparison(bayesian, classical, settings.batch, applying([agree]), name)


def _check_more_data(settings: Settings, result: Answer) -> None:
    settings.refuse(GOALS, "and more_data conflict: data is valued in expected profit. Keep one.")
    if settings.batch:
        raise InputError("more_data is for one item. Solve that item alone.")
    if not (settings.given(KNOWN) or isinstance(result.decision.demand, Learning)):
        raise InputError(
            "more_data needs model poisson (single units, no stock-outs), normal or exponential. "
            "Remove it, or use one of those."
        )


def _answer(settings: Settings, *, classical: bool = False) -> Answer:
    terms = terms_for(settings)
    return answer(forecast_from(settings, classical=classical), terms).insist()
