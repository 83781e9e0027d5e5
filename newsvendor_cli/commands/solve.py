"""`solve`: the best single order for one item, or for a batch of them."""

from dataclasses import replace
from typing import Any, Unpack, overload

import numpy as np

from newsvendor_cli.commands.base import Context, Result, called, documented
from newsvendor_cli.commands.evidence import forecast_from
from newsvendor_cli.commands.money import terms_for
from newsvendor_cli.commands.solutions import Solution, flat
from newsvendor_cli.commands.sweep import sweep
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.decision import Answer, answer
from newsvendor_cli.core.demand.protocol import Learning
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.risk import value_of_data
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import KNOWN, Numbers, SolveSettings

_PANELS = {
    "Order": {"order": ""},
    "Expected profit": {"expected_profit": ""},
    "Service": {"service_level": ""},
}
_CAN_LEARN = "model poisson (single units, no stock-outs), normal or exponential"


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
    with called("solve", settings, batch=True) as (given, _):
        return _solution(given)


def run(settings: Settings, context: Context) -> Result:
    return sweep(settings, _row, _PANELS) if settings["sweep"] else _solution(settings)


def best_order(settings: Settings, *, classical: bool = False) -> Answer:
    """Evidence to a distribution of demand, and that to a decision."""
    terms = terms_for(settings)
    return answer(forecast_from(settings, classical=classical), terms).insist()


def _solution(settings: Settings) -> Solution[Any]:
    best, more_data = best_order(settings), settings["more_data"]
    if not more_data:
        return Solution(best, settings.batch, settings["evaluate"])
    if settings.batch:
        raise InputError("more_data is for one item. Solve that item alone.")
    times = [*more_data, np.inf]
    if settings.given(KNOWN) or isinstance(best.decision.demand, Learning):
        values = [value_of_data(best.decision, time) for time in times]
    elif any(note.code == "overdispersed" for note in best.notes):
        text, values = (
            f"more_data is not valued, since that needs {_CAN_LEARN}",
            [np.nan] * len(times),
        )
        best = replace(best, notes=(*best.notes, Note("overdispersed", text, np.ones(1, bool))))
    else:
        raise InputError(f"more_data needs {_CAN_LEARN}. Remove it, or use one of those.")
    return Solution(best, False, settings["evaluate"], more_data, values)


def _row(settings: Settings) -> tuple[list[dict[str, Any]], list[str]]:
    solution = _solution(settings)
    return [flat(solution.to_dict())], solution.notes
