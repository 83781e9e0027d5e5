"""One item's settings as a forecast: which evidence was given, and which model it goes to."""

import numpy as np

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models import compound, known, poisson
from newsvendor_cli.core.models.registry import MODELS, Predictor, prior_for
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import RATE_KEYS, Prior
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.table import KNOWN, KNOWN_ONLY

_WAYS = (
    ("arrivals", "elapsed", "order_sizes"),
    ("interarrival_times", "quantities"),
    ("sales", "sold_out"),
    tuple(KNOWN),
)
_HOW = "Give arrivals and elapsed, or interarrival_times, or sales, or a known mean."


def forecast_from(settings: Settings, *, classical: bool = False) -> Forecast:
    """The posterior predictive demand, or the `classical` one at the most likely parameters."""
    stated = [settings.given(way)[0] for way in _WAYS if settings.given(way)]
    if len(stated) > 1:
        raise InputError(f"{stated[0]} and {stated[1]} conflict. {_HOW}")
    model = settings["model"]
    if settings.given(KNOWN) or model in KNOWN_ONLY:
        if stated and stated[0] not in KNOWN:
            raise InputError(
                f"model {model} is a known distribution and is not learnt from {stated[0]}. "
                "State the distribution, or name another model."
            )
        priors = (key for key in RATE_KEYS if settings.get(key))
        settings.refuse(priors, "has no use when demand is known. Remove it, or give evidence.")
        return known.forecast(settings)
    prior = prior_for(model, settings)
    if not stated and (classical or not prior.proper):
        raise InputError(f"There is no evidence about demand. {_HOW}")
    if model == "compound":
        settings.refuse(_WAYS[2], "has no purchase sizes for model compound. Give order_sizes.")
        if not settings.given(("order_sizes", "quantities")):
            raise InputError("model compound needs order_sizes or quantities as well.")
    if not stated or settings.given(_WAYS[2]):
        return _from_sales(settings, prior, classical)
    if model not in ("poisson", "compound"):
        raise InputError(f"model {model} is learnt from sales, not {stated[0]}. Give sales.")
    arrivals, elapsed, counts = _arrivals(settings)
    horizon = floats(settings["horizon"])
    if counts is None:
        if classical:
            return poisson.classical_from_arrivals(arrivals, elapsed, horizon)
        return poisson.from_arrivals(arrivals, elapsed, horizon, prior)
    if classical:
        return compound.classical_from_counts(counts, elapsed, horizon)
    return compound.from_counts(counts, elapsed, horizon, prior)


def _arrivals(settings: Settings) -> tuple[Floats, Floats, Floats | None]:
    """n, Σv, and the counts c₁ … c_q if sizes were given."""
    counts = None
    if settings.given(_WAYS[1]):
        settings.require(["interarrival_times"], by="quantities")
        times = settings["interarrival_times"]
        if not any(times):
            raise InputError("interarrival_times add up to 0. Some time must have passed.")
        if "quantities" in settings:
            _same_length(settings, "quantities", "interarrival_times")
            counts = floats(np.bincount(settings["quantities"])[1:])
        return floats(len(times)), floats(np.sum(times)), counts
    arrivals = settings["arrivals"]
    if "order_sizes" in settings:
        counts = floats(settings["order_sizes"])
        if arrivals is not None and np.any(arrivals != counts.sum()):
            raise InputError(
                f"order_sizes add up to {counts.sum():.0f} clients, but arrivals is {arrivals}. "
                "Count each client once, under the size that they bought."
            )
        arrivals = counts.sum() if arrivals is None else arrivals
    else:
        settings.require(["arrivals"], by="elapsed")
    settings.require(["elapsed"], by=settings.given(_WAYS[0])[0])
    return floats(arrivals), floats(settings["elapsed"]), counts


def _from_sales(settings: Settings, prior: Prior, classical: bool) -> Forecast:
    sold_out = None
    if "sold_out" in settings:
        settings.require(["sales"], by="sold_out")
        _same_length(settings, "sold_out", "sales")
        sold_out = np.array([settings["sold_out"]])
    sales = floats(settings.get("sales", np.nan))
    panel = Panel(sales[None], np.ones(len(sales)), sold_out)
    horizon = floats(settings["horizon"])
    copies = panel.rows(np.zeros(len(horizon), np.int64))
    if classical:
        return MODELS[settings["model"]].classical(copies, horizon)
    return Predictor(settings["model"], panel, float(np.median(horizon)), prior)(copies, horizon)


def _same_length(settings: Settings, key: str, other: str) -> None:
    if len(settings[key]) != len(settings[other]):
        raise InputError(
            f"{key} has {len(settings[key])} entries but {other} has {len(settings[other])}. "
            "Give one for each."
        )
