"""The settings of `replicate` with a `truth`, as a contest of policies."""

import re
from collections.abc import Sequence
from typing import Any

from newsvendor_cli.api.evidence import RATE_KEYS, named_model
from newsvendor_cli.api.item_settings import item_settings
from newsvendor_cli.api.terms import terms_for
from newsvendor_cli.core.arrays import floats
from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.lookahead import Lookahead
from newsvendor_cli.experiments.optimal import Optimal
from newsvendor_cli.experiments.own_policy import OwnFunction
from newsvendor_cli.experiments.policies import SAMPLE_RULES
from newsvendor_cli.experiments.regret import Contest
from newsvendor_cli.experiments.rivals import Gradient, KaplanMeier
from newsvendor_cli.experiments.truth import Truth
from newsvendor_cli.files.sampler import NamedFunction
from newsvendor_cli.loop.policy import Forecaster, Policy
from newsvendor_cli.loop.recommended import Recommended
from newsvendor_cli.loop.registry import RULES, parsed, rule_class
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.policies import names_code

MOST_PERIODS = 100_000
NO_PRIOR_TAKEN = "applies to none of these policies"
_PARAMETERS = ("mean", "sd", "values", "probabilities")
_WITHOUT_MODEL: dict[str, type[Policy]] = {**SAMPLE_RULES, "kaplan-meier": KaplanMeier}
_UNDER_FORECAST: dict[str, type[Policy]] = {"lookahead": Lookahead}
_UNDER_MODEL = {
    "bayesian": {},
    "classical": {"classical": True},
    "naive": {"ignores_stock_outs": True},
}


def contest_for(settings: Settings) -> Contest:
    truth, sizes, terms = truth_for(settings), sample_sizes(settings), terms_for(settings)
    policies = policies_for(settings, truth)
    settings.refuse(
        idle_prior(settings, policies), f"{NO_PRIOR_TAKEN}. Remove it, or change model."
    )
    contest = Contest(truth, policies, sizes, settings["horizon"], terms)
    contest.check()
    return contest


def sample_sizes(settings: Settings) -> list[int]:
    sizes = list(dict.fromkeys(settings["sample_sizes"]))
    if max(*sizes, settings["horizon"] * bool(settings["true_drift"])) > MOST_PERIODS:
        raise InputError(
            f"With truth, sample_sizes and a horizon that drifts are at most {MOST_PERIODS:,} "
            "periods. Ask for fewer."
        )
    return sizes


def policies_for(settings: Settings, truth: Truth) -> list[Policy]:
    policies: list[Policy] = []
    for entry in dict.fromkeys(settings["policies"]):
        policies.append(_policy(entry, settings, truth, {policy.name for policy in policies}))
    return policies


def idle_prior(settings: Settings, policies: Sequence[Policy]) -> list[str]:
    """Return the settings of the prior, if none of the policies has a use for it."""
    has_use = any(
        policy.takes_prior or (policy.forecaster and policy.forecaster.model.takes_prior)
        for policy in policies
    )
    return [] if has_use else [key for key in RATE_KEYS if settings[key]]


def truth_for(settings: Settings) -> Truth:
    if settings["exact"]:
        raise InputError("exact and truth conflict: only the paper's experiment is integrated.")
    settings.refuse(
        ["true_size_probabilities"],
        "and truth conflict. For lumpy demand, use truth negative-binomial or table.",
    )
    if settings["observe"] == "demand":
        settings.refuse(["censor_at"], "and observe demand conflict. Remove one of them.")
    stated = {key: settings[f"true_{key}"] for key in _PARAMETERS}
    truth = Truth(
        settings["truth"],
        {key: floats(value) for key, value in stated.items() if value is not None},
        settings.get("true_mean_sd", 0),
        settings.get("true_drift", 0),
        settings["censor_at"],
        timed=settings["observe"] == "times",
    )
    try:
        truth.demand(settings["horizon"])
    except InputError as error:  # it speaks of known demand's settings
        message = re.sub(rf"\b({'|'.join(_PARAMETERS)})\b", r"true_\1", str(error))
        raise InputError(message.replace("model", "truth")) from error
    if "mean" not in truth.parameters and (truth.mean_sd or truth.drift):
        raise InputError("A table has no true_mean to vary. Remove true_mean_sd and true_drift.")
    if truth.whole and settings.get("censor_at", 0) % 1:
        raise InputError(f"censor_at must be whole, as demand is with truth {truth.family}.")
    return truth


def _policy(entry: Any, settings: Settings, truth: Truth, taken: set[str]) -> Policy:
    """Build one entry of `policies`. A function gets a name that is not yet `taken`."""
    if callable(entry):
        name = getattr(entry, "__name__", "")
        name = name if name.isidentifier() else "function"
        if name in taken or name in settings["policies"]:
            name = f"{name} {len(taken) + 1}"
        return OwnFunction(entry, name=name)
    if names_code(entry):
        return OwnFunction(NamedFunction.load("--policies", entry), name=entry)
    if entry in _WITHOUT_MODEL:
        return _WITHOUT_MODEL[entry](name=entry)
    if entry == "optimal":
        return Optimal(truth, name=entry)
    if entry == "gradient":
        return Gradient(_prior_mean(settings), truth.whole, name=entry)
    kind, numbers = parsed(entry)
    policy = rule_class(kind) if kind in RULES else _UNDER_FORECAST.get(kind, Recommended)
    forecaster = _forecaster(entry, settings) if policy.uses_forecast else None
    return policy.named(entry, numbers, forecaster, item_settings(settings, {}))


def _prior_mean(settings: Settings) -> float:
    """Return the mean demand that the prior expects, or NaN if there is none."""
    if "prior_mean" in settings:
        return float(settings["prior_mean"])
    shape, rate = settings["prior_shape"], settings["prior_rate"]
    if not (shape and rate):
        return float("nan")
    return float(rate / shape if settings["model"] == "exponential" else shape / rate)


def _forecaster(entry: str, settings: Settings) -> Forecaster:
    name = entry if entry in MODELS and entry not in _UNDER_MODEL else settings["model"]
    if name not in MODELS:
        raise InputError(
            f"policy {entry} needs a model that is learnt from sales, and {name} is a known "
            "distribution. Give that as truth, and name another model."
        )
    model = named_model(name, settings)
    if model.needs_purchases:
        raise InputError(
            f"policy {entry} cannot run: model {name} needs each purchase, and a truth gives only "
            "each period's total. Use model negative-binomial."
        )
    if entry == "bayesian" and not model.bayesian:
        raise InputError(
            f"policy bayesian cannot run: model {name} has no posterior. "
            f"Name {name} in policies instead."
        )
    return Forecaster(model, **_UNDER_MODEL.get(entry, {}))
