"""`solve` and `compare`: from one item's evidence or known demand to its order; or a batch's."""

from dataclasses import replace
from typing import Any, Unpack, overload

import numpy as np

from newsvendor_cli.commands.base import Context, Result, called, documented
from newsvendor_cli.commands.solutions import Comparison, Solution
from newsvendor_cli.commands.stated import RATE_KEYS, model_for, terms_for
from newsvendor_cli.commands.sweep import sweep
from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.decision import Answer, answer, value_of_data
from newsvendor_cli.core.demand.protocol import Learning
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models import compound, poisson
from newsvendor_cli.core.models.known import FAMILIES, known_demand
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import KNOWN_ONLY, model_class
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import InputError
from newsvendor_cli.report.text import known
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import (
    ARRIVALS,
    HOW_TO_STATE_DEMAND,
    KNOWN,
    SALES,
    TIMES,
    CompareSettings,
    Numbers,
    SolveSettings,
)

_PANELS = {
    "Order": {"order": ""},
    "Expected profit": {"expected_profit": ""},
    "Service": {"service_level": ""},
}
_PAIRED_PANELS = {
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
        return _comparison(given)


def run(settings: Settings, context: Context) -> Result:
    is_pair = settings.command == "compare"
    result_at, panels = (_comparison, _PAIRED_PANELS) if is_pair else (_solution, _PANELS)
    if settings["sweep"]:
        return sweep(settings, lambda point: result_at(point).sweep_rows(), panels)
    return result_at(settings)


def best_order(settings: Settings, *, classical: bool = False) -> Answer:
    """Evidence to a distribution of demand, and that to a decision."""
    terms = terms_for(settings)
    return answer(_forecast(settings, classical), terms).insist()


def _comparison(settings: Settings) -> Comparison[Any]:
    first, classical = best_order(settings), best_order(settings, classical=True)
    name = "Known" if settings.given(KNOWN) else settings["model"].capitalize()
    if name != "Known" and model_class(settings["model"]).bayesian:
        name = "Bayesian"
    return Comparison(first, classical, settings.batch, name)


def _solution(settings: Settings) -> Solution[Any]:
    best, more_data = best_order(settings), settings["more_data"]
    if not more_data:
        return Solution(best, settings.batch, settings["evaluate"])
    if settings.batch:
        raise InputError("more_data is for one item. Solve that item alone.")
    times = [*more_data, np.inf]
    if settings.given(KNOWN) or isinstance(best.decision.demand, Learning):
        gains = [value_of_data(best.decision, time) for time in times]
    elif any(note.code == "overdispersed" for note in best.notes):
        gains, text = [np.nan] * len(times), f"more_data is not valued, as that needs {_CAN_LEARN}"
        best = replace(best, notes=(*best.notes, Note("overdispersed", text, np.ones(1, bool))))
    else:
        raise InputError(f"more_data needs {_CAN_LEARN}. Remove it, or use one of those.")
    solved = Solution[float](best, False, settings["evaluate"])
    solved.more_data = list(more_data)
    *solved.value_of_data, solved.value_of_data_limit = (x if known(x) else None for x in gains)
    return solved


def _forecast(settings: Settings, classical: bool) -> Forecast:
    """The posterior predictive demand, or the `classical` one at the most likely parameters."""
    name, horizon = settings["model"], floats(settings["horizon"])
    stated = settings.given((*ARRIVALS, *TIMES, *SALES, *KNOWN))
    if settings.given(KNOWN) or name in KNOWN_ONLY:
        return _known(settings, stated)
    model = model_for(settings)
    if not stated and (classical or not model.prior.proper):
        raise InputError(f"There is no evidence about demand. {HOW_TO_STATE_DEMAND}")
    if model.needs_purchases:
        settings.refuse(SALES, f"has no purchase sizes for model {name}. Give order_sizes.")
        if not settings.given(("order_sizes", "quantities")):
            raise InputError(f"model {name} needs order_sizes or quantities as well.")
    if not stated or settings.given(SALES):
        return _from_sales(settings, model, classical)
    if not model.takes_arrivals:
        raise InputError(f"model {name} is learnt from sales, not {stated[0]}. Give sales.")
    arrivals, elapsed, counts = _arrivals(settings)
    if counts is None:
        if classical:
            return poisson.classical_from_arrivals(arrivals, elapsed, horizon)
        return poisson.from_arrivals(arrivals, elapsed, horizon, model.prior)
    if classical:
        return compound.classical_from_counts(counts, elapsed, horizon)
    return compound.from_counts(counts, elapsed, horizon, model.prior)


def _known(settings: Settings, stated: list[str]) -> Forecast:
    name = settings["model"]
    if stated and stated[0] not in KNOWN:
        raise InputError(
            f"model {name} is a known distribution and is not learnt from {stated[0]}. "
            "State the distribution, or name another model."
        )
    priors = (key for key in RATE_KEYS if settings[key])
    settings.refuse(priors, "has no use when demand is known. Remove it, or give evidence.")
    if name not in FAMILIES:
        raise InputError(
            f"model {name} is learnt from evidence and takes no {stated[0]}. Give sales."
        )
    given = {key: floats(settings[key]) for key in settings.given(KNOWN)}
    return known_demand(name, floats(settings["horizon"]), given)


def _arrivals(settings: Settings) -> tuple[Floats, Floats, Floats | None]:
    """n, Σv, and the counts c₁ … c_q if sizes were given."""
    counts = None
    if times := settings["interarrival_times"]:
        if not any(times):
            raise InputError("interarrival_times add up to 0. Some time must have passed.")
        if quantities := settings["quantities"]:
            counts = floats(np.bincount(quantities)[1:])
        return floats(len(times)), floats(np.sum(times)), counts
    arrivals = settings.get("arrivals", sum(settings.get("order_sizes", ())))
    if sizes := settings["order_sizes"]:
        counts = floats(sizes)
        if np.any(arrivals != counts.sum()):
            raise InputError(
                f"order_sizes add up to {counts.sum():.0f} clients, but arrivals is {arrivals}. "
                "Count each client once, under the size that they bought."
            )
    return floats(arrivals), floats(settings.get("elapsed", np.nan)), counts


def _from_sales(settings: Settings, model: Model, classical: bool) -> Forecast:
    panel, notes = _panel(settings), []
    if "model" not in settings and poisson.overdispersed(panel)[0]:
        model = model_for(settings.changed(model="negative-binomial"))
        text = (
            f"sales are too spread out for the Poisson model, so model {model.name} was used "
            "(name a model to choose for yourself)"
        )
        notes.append(Note("overdispersed", text, np.ones(1, bool)))
    panel = model.evidence(panel)
    if model.takes_knowledge and (mean := settings["prior_mean"]) and (sd := settings["prior_sd"]):
        panel = replace(panel, prior_mean=floats(mean), prior_sd=floats(sd))
    horizon = floats(settings["horizon"])
    copies = panel.rows(np.zeros(len(horizon), np.int64))
    if classical:
        forecast = model.classical(copies, horizon)
    else:
        forecast = model.fit(panel).predict(copies, horizon)
    return replace(forecast, notes=(*notes, *forecast.notes))


def _panel(settings: Settings) -> Panel:
    """Return the one item's sales, with what is known of its stock-outs."""
    sales = floats(settings.get("sales", np.nan))[None]
    sold_out = np.array([settings["sold_out"]]) if "sold_out" in settings else None
    panel = Panel(sales, np.ones(sales.size), sold_out)
    if settings["sold_out_at"] is None:
        return panel
    times = floats(settings["sold_out_at"])[None]
    early = times < 1  # 1, like a blank, is a period that lasted
    if (at_once := (times == 0) & (sales > 0)).any():
        raise InputError(
            f"sold_out_at is 0 in period {at_once.argmax() + 1}, which has sales. "
            "Give 1 for a period that did not sell out."
        )
    if sold_out is not None and (denied := early & ~sold_out).any():
        raise InputError(
            f"sold_out_at gives a time in period {denied.argmax() + 1}, but sold_out is 0 there. "
            "Correct one of them."
        )
    sold_out = early if sold_out is None else sold_out
    return replace(panel, sold_out=sold_out, sold_out_at=np.where(early, times, np.nan))
