"""How settings bear on one another: those that conflict, and those that others leave idle.

A conflict is refused before any work starts. An idle setting gets a warning, since a config may
hold it for another run. What turns on a file's contents is checked where that file is read.
"""

from collections.abc import Iterable, Iterator, Sequence

from newsvendor_cli.core.models.registry import MODELS, PAPER, model_class
from newsvendor_cli.errors import InputError, flag
from newsvendor_cli.settings import Settings, key_of
from newsvendor_cli.settings.keywords import (
    ARRIVALS,
    HOW_TO_STATE_DEMAND,
    KNOWN,
    SALES,
    TIMES,
    DemandSettings,
    table_of,
)

_GOALS = ("service_level", "target_fill_rate", "cvar")
_DEMAND = tuple(table_of(DemandSettings))
_CONFLICTS: list[tuple[Sequence[Sequence[str]], str]] = [
    ([[goal] for goal in _GOALS], "Each decides the order, so keep one."),
    ([_GOALS, ["more_data"]], "Data is valued in expected profit, so keep one."),
    ([["tolerance"], ["service_level"]], "A tolerance is in money, so keep one."),
    ([ARRIVALS, TIMES, SALES, KNOWN], HOW_TO_STATE_DEMAND),
    ([_DEMAND, ["demand_draws"], ["sampler"]], "Each describes demand, so keep one."),
    ([["prior_shape", "prior_rate"], ["prior_mean", "prior_sd"]], "State the prior in one way."),
    ([["workers"], ["scheduler"]], "A cluster has its own workers."),
    ([["keep"], ["by"]], "keep is for a row per item, so add its columns to --by."),
    ([["true_size_probabilities"], ["truth"]], "For lumpy demand, use negative-binomial or table."),
]
"""Groups of settings, of which only one may be given, and what to do about it."""
_NEEDS = {
    "prior_mean": ["prior_sd"],
    "prior_sd": ["prior_mean"],
    "arrivals": ["elapsed"],
    "order_sizes": ["elapsed"],
    "elapsed": ["arrivals", "order_sizes"],
    "budget_column": ["budget", "overall_fill_rate"],
}
"""Each of these settings is refused without one of its others."""
_PAIRED = {"quantities": "interarrival_times", "sold_out": "sales", "sold_out_at": "sales"}
"""Each of these lists has an entry for each of its other's."""


def check_conflicts(settings: Settings) -> None:
    """Refuse settings that contradict one another, or that lack their other half."""
    for groups, fix in _CONFLICTS:
        stated = [given[0] for group in groups if (given := _given(settings, group))]
        if len(stated) > 1:
            raise InputError(f"{stated[0]} and {stated[1]} conflict. {fix}")
    for key in _given(settings, _NEEDS):
        if not _given(settings, _NEEDS[key]):
            raise InputError(f"{key} needs {' or '.join(_NEEDS[key])} as well.")
    for key in settings.given(_PAIRED):
        other = _PAIRED[key]
        settings.require([other], by=key)
        if (has := len(settings[key])) != (needs := len(settings[other])):
            raise InputError(f"{key} has {has} entries but {other} has {needs}. Give one for each.")


def idle_settings(settings: Settings) -> dict[str, str]:
    """Return each setting that was given and will not be used, with the first reason why."""
    reasons: dict[str, str] = {}
    for keys, reason in _idle(settings):
        reasons = dict.fromkeys(_given(settings, keys.split()), reason) | reasons
    return reasons


def unused_settings(settings: Settings) -> list[str]:
    """Give a sentence for each idle setting."""
    return [
        f"{key} is not used {reason}. You can leave out {flag(key)}."
        for key, reason in idle_settings(settings).items()
    ]


def _idle(settings: Settings) -> Iterator[tuple[str, str]]:
    """Yield the names of settings that would have nothing to do in this run, and why not."""
    command, out = settings.command, settings.get("out")
    if "truth" in settings:
        yield "true_rate", "with truth, whose demand is set by true_mean"
    if not _given(settings, ("periods", "censor_at")):
        yield "observe", "without periods or censor_at, as nothing sells out"
    sees_sales = settings.get("observe") != "demand" and "censor_at" not in settings
    if settings.get("backorders") and sees_sales:
        yield "observe", "with backorders, under which all demand is seen"
    if command == "replicate" and not _given(settings, ["shelf_life"]):
        yield "waste_cost freshest_first", "without shelf_life, as nothing expires"
    if settings.get("exact"):
        yield "replications save_replications", "with exact, which draws no samples"

    has_sizes = settings.given(("order_sizes", "quantities", "true_size_probabilities"))
    if not has_sizes and _no_model_uses(settings, "size_prior", "needs_purchases"):
        yield "size_prior", "here: only the compound model has purchase sizes"
    if _no_model_uses(settings, "prior_shape prior_rate", "takes_prior"):
        yield "prior_shape prior_rate", "here: no model of this run takes a Gamma prior"
    if _no_model_uses(settings, "prior_mean prior_sd", "takes_prior", "takes_knowledge"):
        yield "prior_mean prior_sd", "here: no model of this run takes a prior"
    if _no_model_uses(settings, "max_multiple", "has_ceiling"):
        yield "max_multiple", "here: only the adaptive model has a ceiling"

    if settings.get("each_period"):
        yield "previous", "in the table with each_period; only the review compares an item's total"
    if command == "replay":
        yield "previous", "by replay, which takes your own orders as against"
    if command == "backtest" and settings["seed"]:
        yield "seed", "by backtest, which draws nothing"
    if command in ("backtest", "replay"):
        yield "today", "by a run that tries the past"
    if command == "plan":
        yield "delivery_days", "by plan, which orders once for the horizon"
    if "shortage_cost" in settings:
        yield "penalty", "with shortage_cost, which is all that a unit short costs"

    if command in ("solve", "compare") and "sweep" not in settings:
        yield "out", "without sweep; to keep one result, redirect --json"
    if out is None:
        yield "figure_format table_format digits", "without out, as no folder is written"
    draws = (out and "figure_format" in settings.table) or settings.given(["plot", "report"])
    if command == "simulate" or not draws:
        yield "figure_format titles", "here: this run draws no figure"
    tables = (out, settings.get("projection", out))
    if all(str(path).lower().endswith((".xlsx", ".parquet")) for path in tables):
        yield "bom", "here: only CSV and TSV files have one"


def _given(settings: Settings, keys: Iterable[str]) -> list[str]:
    """Return those of the keys that were given, or are swept."""
    swept = [key_of(entry.partition("=")[0]) for entry in settings.get("sweep", ())]
    return [key for key in keys if key in settings or key in swept]


def _no_model_uses(settings: Settings, keys: str, *traits: str) -> bool:
    """Say whether any of the `keys` is given, though no model of the run has one of the `traits`.

    Those are attributes of `Model`. The models are loaded only if a key is given.
    """
    if not _given(settings, keys.split()):
        return False
    names = [settings.get("model"), *settings.get("policies", ())]
    if "truth" in settings.table and "truth" not in settings:
        names = [PAPER]
    elif "models" in settings.table:  # any that is no model is a rule, which forecasts as plan does
        names = [name if name in MODELS else "adaptive" for name in settings["models"]]
    models = [model_class(name) for name in names if isinstance(name, str) and name in MODELS]
    return not any(getattr(model, trait) for model in models for trait in traits)
