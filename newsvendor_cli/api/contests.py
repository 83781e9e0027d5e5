"""The settings of `replicate` with a `truth`, as a contest of policies."""

import re
from typing import Any

from newsvendor_cli.api.evidence import RATE_KEYS, named_model
from newsvendor_cli.api.item_settings import item_settings
from newsvendor_cli.api.terms import terms_for
from newsvendor_cli.core.arrays import floats
from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.policies import SAMPLE_RULES, OwnFunction
from newsvendor_cli.experiments.regret import Contest
from newsvendor_cli.experiments.truth import Truth
from newsvendor_cli.loop.policy import Forecaster, Policy
from newsvendor_cli.loop.recommended import Recommended
from newsvendor_cli.loop.registry import RULES, parsed, rule_class
from newsvendor_cli.settings import Settings

MOST_PERIODS = 100_000
_PARAMETERS = ("mean", "sd", "values", "probabilities")
_UNDER_MODEL = {
    "bayesian": {},
    "classical": {"classical": True},
    "naive": {"ignores_stock_outs": True},
}


def contest_for(settings: Settings) -> Contest:
    if settings["exact"]:
        raise InputError("exact and truth conflict: only the paper's experiment is integrated.")
    settings.refuse(
        ["true_size_probabilities"],
        "and truth conflict. For lumpy demand, use truth negative-binomial or table.",
    )
    sizes, horizon = list(dict.fromkeys(settings["sample_sizes"])), settings["horizon"]
    if max(*sizes, horizon * bool(settings["true_drift"])) > MOST_PERIODS:
        raise InputError(
            f"With truth, sample_sizes and a horizon that drifts are at most {MOST_PERIODS:,} "
            "periods. Ask for fewer."
        )
    truth, terms = _truth(settings), terms_for(settings)
    policies: list[Policy] = []
    for entry in dict.fromkeys(settings["policies"]):
        policies.append(_policy(entry, settings, {policy.name for policy in policies}))
    if not any(p.forecaster and p.forecaster.model.takes_prior for p in policies):
        priors = (key for key in RATE_KEYS if settings[key])
        settings.refuse(priors, "applies to none of these policies. Remove it, or change model.")
    contest = Contest(truth, policies, sizes, horizon, terms)
    contest.check()
    return contest


def _truth(settings: Settings) -> Truth:
    stated = {key: settings[f"true_{key}"] for key in _PARAMETERS}
    truth = Truth(
        settings["truth"],
        {key: floats(value) for key, value in stated.items() if value is not None},
        settings.get("true_mean_sd", 0),
        settings.get("true_drift", 0),
        settings["censor_at"],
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


def _policy(entry: Any, settings: Settings, taken: set[str]) -> Policy:
    """Build one entry of `policies`. A function gets a name that is not yet `taken`."""
    if callable(entry):
        name = getattr(entry, "__name__", "")
        name = name if name.isidentifier() else "function"
        if name in taken or name in settings["policies"]:
            name = f"{name} {len(taken) + 1}"
        return OwnFunction(entry, name=name)
    if entry in SAMPLE_RULES:
        return SAMPLE_RULES[entry](name=entry)
    kind, numbers = parsed(entry)
    policy = rule_class(kind) if kind in RULES else Recommended
    forecaster = _forecaster(entry, settings) if policy.uses_forecast else None
    return policy.named(entry, numbers, forecaster, item_settings(settings, {}))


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
