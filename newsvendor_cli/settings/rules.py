"""Settings that were given, and that the others leave with nothing to do.

A setting that contradicts another is refused where it is read. One that is merely idle is listed
here, since a config may hold it for another run. Every command and function warns from this list.
"""

from collections.abc import Callable
from typing import NamedTuple

from newsvendor_cli.core.models.registry import MODELS, PAPER, model_class
from newsvendor_cli.errors import flag
from newsvendor_cli.settings import Settings, key_of


class _Rule(NamedTuple):
    keys: tuple[str, ...]
    is_idle: Callable[[Settings], bool]
    reason: str
    """It follows the setting's name."""


def unused_settings(settings: Settings) -> list[str]:
    """Give a sentence for each setting that was given, or is swept, and will not be used."""
    reasons: dict[str, str] = {}
    for rule in _RULES:
        given = [key for key in rule.keys if _is_set(settings, key)]
        if given and rule.is_idle(settings):
            reasons = dict.fromkeys(given, rule.reason) | reasons
    return [f"{key} {reason}. You can leave out {flag(key)}." for key, reason in reasons.items()]


def _is_set(settings: Settings, key: str) -> bool:
    """Say whether this setting was given, or is swept."""
    swept = (key_of(entry.partition("=")[0]) for entry in settings.get("sweep", ()))
    return key in settings or key in swept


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


_RULES = (
    _Rule(
        ("true_rate",),
        lambda settings: "truth" in settings,
        "is not used with truth, whose demand is set by true_mean",
    ),
    _Rule(
        ("observe",),
        lambda settings: not (_is_set(settings, "periods") or _is_set(settings, "censor_at")),
        "is not used without periods or censor_at, as nothing sells out",
    ),
    _Rule(
        ("observe",),
        lambda settings: (
            settings["backorders"]
            and settings["observe"] != "demand"
            and "censor_at" not in settings
        ),
        "is not used with backorders, under which all demand is seen",
    ),
    _Rule(
        ("waste_cost", "freshest_first"),
        lambda settings: settings.command == "replicate" and not _is_set(settings, "shelf_life"),
        "is not used without shelf_life, as nothing expires",
    ),
    _Rule(
        ("replications", "save_replications"),
        lambda settings: settings.get("exact", False),
        "is not used with exact, which draws no samples",
    ),
    _Rule(
        ("size_prior",),
        _has_no_purchase_sizes,
        "is not used: only the compound model has purchase sizes",
    ),
    _Rule(
        ("prior_shape", "prior_rate"),
        _no_model_has("takes_prior"),
        "is not used: no model of this run takes a Gamma prior",
    ),
    _Rule(
        ("prior_mean", "prior_sd"),
        _no_model_has("takes_prior", "takes_knowledge"),
        "is not used: no model of this run takes a prior",
    ),
    _Rule(
        ("max_multiple",),
        _no_model_has("has_ceiling"),
        "is not used: only the adaptive model has a ceiling",
    ),
    _Rule(
        ("previous",),
        lambda settings: settings.get("each_period", False),
        "is not used in the table with each_period; only the review compares an item's total",
    ),
    _Rule(
        ("previous",),
        lambda settings: settings.command == "replay",
        "is not used by replay, which takes your own orders as against",
    ),
    _Rule(
        ("penalty",),
        lambda settings: "shortage_cost" in settings,
        "is not used with shortage_cost, which is all that a unit short costs",
    ),
    _Rule(
        ("out",),
        lambda settings: settings.command in ("solve", "compare") and "sweep" not in settings,
        "is not used without sweep; to keep one result, redirect --json",
    ),
    _Rule(
        ("figure_format", "table_format", "digits"),
        lambda settings: settings["out"] is None,
        "is not used without out, as no folder is written",
    ),
    _Rule(("figure_format", "titles"), _draws_nothing, "is not used: this run draws no figure"),
    _Rule(("bom",), _writes_no_text_table, "is not used: only CSV and TSV files have one"),
)
