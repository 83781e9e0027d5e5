"""How settings bear on one another: those that conflict, and those that others leave idle.

A conflict is refused before any work starts. An idle setting gets a warning, since a config may
hold it for another run. What turns on a file's contents is checked where that file is read.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from newsvendor_cli.core.models.registry import MODELS, PAPER, model_class
from newsvendor_cli.errors import InputError, flag
from newsvendor_cli.settings import Settings, key_of
from newsvendor_cli.settings.keywords import table_of
from newsvendor_cli.settings.one_item import (
    ARRIVALS,
    HOW_TO_STATE_DEMAND,
    KNOWN,
    SALES,
    TIMES,
    DemandSettings,
)

_GOALS = ("service_level", "target_fill_rate", "cvar")


class Conflict(NamedTuple):
    """Settings from two of these groups cannot be given together."""

    groups: Sequence[Sequence[str]]
    fix: str


class Idle(NamedTuple):
    """These settings have nothing to do `when` that holds."""

    keys: Sequence[str]
    when: Callable[[Settings], object]
    reason: str
    """It follows the setting's name."""


def check_conflicts(settings: Settings) -> None:
    """Refuse settings that contradict one another, or that lack their other half."""
    for groups, fix in _CONFLICTS:
        stated = [given[0] for group in groups if (given := _given(settings, group))]
        if len(stated) > 1:
            raise InputError(f"{stated[0]} and {stated[1]} conflict. {fix}")
    for key in _given(settings, list(_NEEDS)):
        if not _given(settings, _NEEDS[key]):
            raise InputError(f"{key} needs {' or '.join(_NEEDS[key])} as well.")


def idle_settings(settings: Settings) -> dict[str, str]:
    """Return each setting that was given and will not be used, with the first reason why."""
    reasons: dict[str, str] = {}
    for keys, when, reason in _IDLE:
        if (given := _given(settings, keys)) and when(settings):
            reasons = dict.fromkeys(given, reason) | reasons
    return reasons


def unused_settings(settings: Settings) -> list[str]:
    """Give a sentence for each idle setting."""
    idle = idle_settings(settings)
    return [f"{key} {reason}. You can leave out {flag(key)}." for key, reason in idle.items()]


def _given(settings: Settings, keys: Sequence[str]) -> list[str]:
    """Return those of the keys that were given, or are swept."""
    swept = [key_of(entry.partition("=")[0]) for entry in settings.get("sweep", ())]
    return [key for key in keys if key in settings or key in swept]


def _models(settings: Settings) -> list[str]:
    """Give the names of the models that a run may forecast with."""
    if "truth" in settings.table and "truth" not in settings:
        return [PAPER]
    if "models" in settings.table:  # any that is no model is a rule, which forecasts as plan does
        return [name if name in MODELS else "adaptive" for name in settings["models"]]
    names = [settings.get("model"), *settings.get("policies", ())]
    return [name for name in names if isinstance(name, str) and name in MODELS]


def _no_model_has(*traits: str) -> Callable[[Settings], bool]:
    """Make the test that none of a run's models has any of these attributes of `Model` set."""
    return lambda settings: (
        not any(getattr(model_class(name), each) for name in _models(settings) for each in traits)
    )


def _has_no_purchase_sizes(settings: Settings) -> bool:
    stated = settings.given(("order_sizes", "quantities", "true_size_probabilities"))
    return not stated and _no_model_has("needs_purchases")(settings)


def _writes_no_text_table(settings: Settings) -> bool:
    tables = [settings["out"], *filter(None, [settings.get("projection")])]
    return all(str(path).lower().endswith((".xlsx", ".parquet")) for path in tables)


def _draws_nothing(settings: Settings) -> bool:
    has_folder = "figure_format" in settings.table and settings["out"] is not None
    return settings.command == "simulate" or not (has_folder or settings.given(["plot", "report"]))


_CONFLICTS = (
    Conflict([[goal] for goal in _GOALS], "Each decides the order, so keep one."),
    Conflict([_GOALS, ["more_data"]], "Data is valued in expected profit, so keep one."),
    Conflict([["tolerance"], ["service_level"]], "A tolerance is in money, so keep one."),
    Conflict([ARRIVALS, TIMES, SALES, KNOWN], HOW_TO_STATE_DEMAND),
    Conflict(
        [tuple(table_of(DemandSettings)), ["demand_draws"], ["sampler"]],
        "Each describes demand, so keep one.",
    ),
    Conflict(
        [("prior_shape", "prior_rate"), ("prior_mean", "prior_sd")], "State the prior in one way."
    ),
    Conflict([["workers"], ["scheduler"]], "A cluster has its own workers."),
    Conflict([["keep"], ["by"]], "keep is for a row per item, so add its columns to --by."),
    Conflict(
        [["true_size_probabilities"], ["truth"]],
        "For lumpy demand, use truth negative-binomial or table.",
    ),
)
_NEEDS = {
    "prior_mean": ["prior_sd"],
    "prior_sd": ["prior_mean"],
    "quantities": ["interarrival_times"],
    "sold_out": ["sales"],
    "sold_out_at": ["sales"],
    "budget_column": ["budget", "overall_fill_rate"],
}
"""Each of these settings is refused without one of its others."""
_IDLE = (
    Idle(
        ("true_rate",),
        lambda settings: "truth" in settings,
        "is not used with truth, whose demand is set by true_mean",
    ),
    Idle(
        ("observe",),
        lambda settings: not _given(settings, ("periods", "censor_at")),
        "is not used without periods or censor_at, as nothing sells out",
    ),
    Idle(
        ("observe",),
        lambda settings: (
            settings["backorders"]
            and settings["observe"] != "demand"
            and "censor_at" not in settings
        ),
        "is not used with backorders, under which all demand is seen",
    ),
    Idle(
        ("waste_cost", "freshest_first"),
        lambda settings: settings.command == "replicate" and not _given(settings, ["shelf_life"]),
        "is not used without shelf_life, as nothing expires",
    ),
    Idle(
        ("replications", "save_replications"),
        lambda settings: settings.get("exact", False),
        "is not used with exact, which draws no samples",
    ),
    Idle(
        ("size_prior",),
        _has_no_purchase_sizes,
        "is not used: only the compound model has purchase sizes",
    ),
    Idle(
        ("prior_shape", "prior_rate"),
        _no_model_has("takes_prior"),
        "is not used: no model of this run takes a Gamma prior",
    ),
    Idle(
        ("prior_mean", "prior_sd"),
        _no_model_has("takes_prior", "takes_knowledge"),
        "is not used: no model of this run takes a prior",
    ),
    Idle(
        ("max_multiple",),
        _no_model_has("has_ceiling"),
        "is not used: only the adaptive model has a ceiling",
    ),
    Idle(
        ("previous",),
        lambda settings: settings.get("each_period", False),
        "is not used in the table with each_period; only the review compares an item's total",
    ),
    Idle(
        ("previous",),
        lambda settings: settings.command == "replay",
        "is not used by replay, which takes your own orders as against",
    ),
    Idle(
        ("seed",),
        lambda settings: settings.command == "backtest" and settings["seed"],
        "is not used: a backtest draws nothing",
    ),
    Idle(
        ("today",),
        lambda settings: settings.command in ("backtest", "replay"),
        "is not used by a run that tries the past",
    ),
    Idle(
        ("delivery_days",),
        lambda settings: settings.command == "plan",
        "is not used by plan, which orders once for the horizon",
    ),
    Idle(
        ("penalty",),
        lambda settings: "shortage_cost" in settings,
        "is not used with shortage_cost, which is all that a unit short costs",
    ),
    Idle(
        ("out",),
        lambda settings: settings.command in ("solve", "compare") and "sweep" not in settings,
        "is not used without sweep; to keep one result, redirect --json",
    ),
    Idle(
        ("figure_format", "table_format", "digits"),
        lambda settings: settings["out"] is None,
        "is not used without out, as no folder is written",
    ),
    Idle(("figure_format", "titles"), _draws_nothing, "is not used: this run draws no figure"),
    Idle(("bom",), _writes_no_text_table, "is not used: only CSV and TSV files have one"),
)
