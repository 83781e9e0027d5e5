"""The settings of `replicate` with a `truth`, as a contest of policies."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from newsvendor_cli.catalogue.tables import Timeline
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.commands.stated import RATE_KEYS, check_money, named_model, terms_for
from newsvendor_cli.commands.terms import item_settings, repeated_terms
from newsvendor_cli.core.arrays import floats
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.decision import answer
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.core.terms import Costs, Terms
from newsvendor_cli.errors import InputError, at_most
from newsvendor_cli.experiments import rivals
from newsvendor_cli.experiments.contest import Contest
from newsvendor_cli.experiments.lookahead import Lookahead
from newsvendor_cli.experiments.optimal import Optimal
from newsvendor_cli.experiments.own_policy import KnownTerms, OwnFunction
from newsvendor_cli.experiments.worlds import Truth, as_known
from newsvendor_cli.loop.policy import Policy, named_policy
from newsvendor_cli.read.functions import NamedFunction
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import CARRIED_KEYS
from newsvendor_cli.settings.kinds import names_code

MOST_PERIODS = 100_000
_PARAMETERS = ("mean", "sd", "values", "probabilities")
_RIVALS: dict[str, type[Policy]] = {
    "saa": rivals.SampleQuantile,
    "scarf": rivals.Scarf,
    "operational": rivals.Operational,
}
_HOW_TO_STATE_MONEY = (
    "Give unit_profit and unit_loss, or price and cost, for leftovers that are lost; "
    "or holding_cost and shortage_cost, for stock that carries over."
)


def contest_for(settings: Settings) -> tuple[Contest, list[str]]:
    """Return the contest, and notes. Refuse all that can be refused before any long work."""
    truth, sizes = _truth(settings), list(dict.fromkeys(settings["sample_sizes"]))
    longest = max(*sizes, settings["horizon"] * bool(truth.drift))
    at_most(MOST_PERIODS, longest, "periods in sample_sizes, or in a horizon that drifts")
    periods, terms = settings.get("periods", 0), _terms(settings, truth)
    policies, known = list[Policy](), KnownTerms.of(terms, settings["discount"])
    for entry in dict.fromkeys(settings.get("policies", ())):
        taken = {policy.name for policy in policies}
        policies.append(_policy(entry, settings, truth, known, taken))

    idle, notes = [key for key in RATE_KEYS if settings[key]], []
    takers = [each.model or each for each in policies]
    if idle and not any(each.takes_prior for each in takers):
        # Over many periods it is not refused, so that a study's config can be run with any policy.
        reason = "applies to none of these policies"
        settings.refuse([] if periods else idle, f"{reason}. Remove it, or change model.")
        notes.append(f"the prior {reason}")
    contest = Contest(
        truth,
        policies,
        sizes,
        terms,
        settings["replications"],
        periods,
        settings["warm_up"],
        censored=bool(periods) and settings["observe"] != "demand" and not settings["backorders"],
        margin=settings.get("price", np.nan) - settings.get("cost", np.nan),
        discount=settings["discount"],
    )
    contest.check()
    return contest, notes


def _truth(settings: Settings) -> Truth:
    if settings["exact"]:
        raise InputError("exact and truth conflict: only the paper's experiment is integrated.")
    if settings["observe"] == "demand":
        settings.refuse(["censor_at"], "and observe demand conflict. Remove one of them.")
    stated = {key: settings[f"true_{key}"] for key in _PARAMETERS}
    given = {key: floats(value) for key, value in stated.items() if value is not None}
    name = settings.get("truth", "")
    try:
        truth = Truth(
            *as_known(name, given),
            name,
            settings.get("true_mean_sd", 0),
            settings.get("true_drift", 0),
            settings["censor_at"],
            timed=settings["observe"] == "times",
        )
        truth.demand(settings["horizon"])
    except InputError as error:  # it speaks of known demand's settings
        message = re.sub(rf"\b({'|'.join(_PARAMETERS)})\b", r"true_\1", str(error))
        raise InputError(message.replace("model", "truth")) from error
    if "mean" not in truth.parameters and (truth.mean_sd or truth.drift):
        raise InputError(f"truth {name} cannot vary its mean. Remove true_mean_sd and true_drift.")
    if truth.whole and settings.get("censor_at", 0) % 1:
        raise InputError(f"censor_at must be whole, as demand is with truth {name}.")
    return truth


def _terms(settings: Settings, truth: Truth) -> ItemTerms:
    periods, horizon = settings["periods"], settings["horizon"]
    if periods:
        if settings["warm_up"] >= periods:
            raise InputError(f"warm_up leaves none of the {periods:,} periods to score. Lower it.")
        if horizon != 1:
            raise InputError(
                "horizon and periods conflict: each order is for one period. Remove horizon, or "
                "give review_period with holding_cost."
            )
        if settings.given(("holding_cost", "shortage_cost", "shelf_life")):
            return _with_stock_carried(settings, periods)
        settings.refuse(
            (key for key in CARRIED_KEYS if settings[key] != settings.table[key].default),
            "is for stock that carries over. Give holding_cost and shortage_cost, or remove it.",
        )
        if not check_money(settings):
            raise InputError(f"With periods, regret is counted in money. {_HOW_TO_STATE_MONEY}")
    # The truth must have a best order: over many periods, by the money alone.
    terms = terms_for(settings)
    money = Terms(Costs.of(terms.costs.unit_profit, terms.costs.unit_loss))
    answer(replace(truth.demand(horizon), bounded=False), money if periods else terms).insist()
    return ItemTerms.single(terms, floats(horizon))


def _with_stock_carried(settings: Settings, periods: int) -> ItemTerms:
    settings.refuse(
        ("unit_profit", "unit_loss"), f"does not go with these costs. {_HOW_TO_STATE_MONEY}"
    )
    waste_cost = settings.get("waste_cost", settings.get("cost", 0) - settings["salvage"])
    costs_to_keep = settings["holding_cost"] or ("shelf_life" in settings and waste_cost > 0)
    costs_to_lack = "shortage_cost" in settings or ("price" in settings and "cost" in settings)
    if not (costs_to_keep and costs_to_lack):
        raise InputError(
            "Stock that carries over needs a holding_cost above 0 (or a shelf_life and a "
            "waste_cost above 0), and a shortage_cost (or price and cost)."
        )
    settings.refuse(
        (key for key in CARRIED_KEYS if isinstance(settings[key], str)),
        "must be a number of periods, since an experiment's periods have no dates.",
    )
    items, timeline = item_settings(settings, {}), Timeline(Calendar(), 0)
    terms, _ = repeated_terms(items, timeline, settings["seed"])
    if terms.lead_time[0] >= periods:
        raise InputError(f"No order could arrive in {periods:,} periods. Give more than lead_time.")
    for reason in terms.unanswered:
        raise InputError(f"No order can be given: {reason.text}.")
    if terms.stock.on_hand[0] != settings["initial_stock"]:
        raise InputError("initial_stock is below 0. Give backorders, if that demand is waiting.")
    comes_late = (terms.inventory and terms.inventory.varies[0]) or terms.lead_time[0] % 1
    if comes_late and settings["observe"] == "times" and not settings["backorders"]:
        raise InputError(
            "observe times needs deliveries at the start of a period. Give a whole lead_time and "
            "no lead_time_sd, or observe sales."
        )
    return terms


def _policy(
    entry: Any, settings: Settings, truth: Truth, known: KnownTerms, taken: set[str]
) -> Policy:
    """Build one entry of `policies`. A function gets a name that is not yet `taken`."""
    if callable(entry):
        name = getattr(entry, "__name__", "")
        name = name if name.isidentifier() else "function"
        if name in taken or name in settings.get("policies", ()):
            name = f"{name} {len(taken) + 1}"
        return OwnFunction(entry, known, name=name)
    if names_code(entry):
        return OwnFunction(NamedFunction.load("--policies", entry), known, name=entry)
    if entry in _RIVALS:
        return _RIVALS[entry](name=entry)
    if entry == "optimal":
        return Optimal(truth, name=entry)
    if entry in ("gradient", "kaplan-meier"):
        rival = rivals.Gradient if entry == "gradient" else rivals.KaplanMeier
        return rival(_prior_mean(settings), truth.whole, name=entry)
    if entry == "lookahead":
        return Lookahead(name=entry, model=_model(settings, entry))
    policy = named_policy(entry, partial(_model, settings), item_settings(settings, {}))
    return replace(policy, classical=entry == "classical")


def _prior_mean(settings: Settings) -> float:
    """Return the mean demand that the prior expects, or NaN if there is none."""
    if (mean := settings["prior_mean"]) is not None:
        return mean
    shape, rate = settings["prior_shape"], settings["prior_rate"]
    if not (shape and rate):
        return float("nan")
    return float(rate / shape if settings["model"] == "exponential" else shape / rate)


def _model(settings: Settings, entry: str) -> Model:
    name = entry if entry in MODELS and entry != "classical" else settings["model"]
    model = named_model(name, settings) if name in MODELS else None
    cannot = f"policy {entry} cannot run: model {name}"
    if model is None or model.needs_purchases:
        raise InputError(f"{cannot} is not learnt from each period's sales. Name another model.")
    if entry == "bayesian" and not model.bayesian:
        raise InputError(f"{cannot} has no posterior. Name {name} in policies instead.")
    return replace(model, ignores_stock_outs=entry == "naive")
