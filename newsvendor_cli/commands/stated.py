"""What the flags alone state: an order's terms, and the model with its prior. No file is read."""

from dataclasses import replace

import numpy as np

from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import Prior
from newsvendor_cli.core.models.registry import MODELS, model_class
from newsvendor_cli.core.terms import (
    FIXED_COST_UNWEIGHED,
    FLOORS,
    HOW_TO_STATE_MONEY,
    WAYS,
    Terms,
    terms_of,
)
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings

_GAMMA_KEYS = ("prior_shape", "prior_rate")
RATE_KEYS = (*_GAMMA_KEYS, "prior_mean", "prior_sd")
"""The two ways to state a prior on the rate of demand."""


def terms_for(settings: Settings, *, need_money: bool = True) -> Terms:
    """Return the terms of a single order from the flags alone.

    Without `need_money`, `cost` alone or no money at all will do; then u and w are NaN.
    """
    priced, floors = check_money(settings, need_money=need_money), settings.given(FLOORS)
    if not priced:
        settings.refuse(["cvar"], "needs money. Give unit_profit and unit_loss, or price and cost.")
        if need_money and not floors:
            raise InputError(f"The money settings are missing. {HOW_TO_STATE_MONEY}")
        if need_money and floors and np.any(settings.get("fixed_cost", 0)):
            raise InputError(f"{FIXED_COST_UNWEIGHED}. Remove it, or give money.")
    terms = terms_of(settings.stated)
    if (terms.costs.unit_loss < 0).any():
        raise InputError(
            "salvage is above cost, so every leftover earns money and no finite order is "
            "best. Give a salvage below cost."
        )
    return terms


def check_money(settings: Settings, *, need_money: bool = True) -> bool:
    """Return whether the flags state money. It must be in one way only, and in full."""
    way = stated_way(settings, need_money=need_money)
    if way:
        settings.require(way[:2], by=settings.given(way)[0])
    return bool(way)


def stated_way(settings: Settings, *, need_money: bool) -> tuple[str, ...]:
    """Return the keys of the one way in which the flags state money, even in part; or none."""
    ways = [way for way in WAYS if settings.given(way)]
    if not need_money or settings.given(FLOORS):
        ways = [way for way in ways if settings.given(way) != ["cost"]]
    if len(ways) > 1:
        first, second = (settings.given(way)[0] for way in ways)
        raise InputError(f"{first} and {second} conflict. {HOW_TO_STATE_MONEY}")
    return ways[0] if ways else ()


def named_model(name: str, settings: Settings) -> Model:
    """Return this model, with the prior of the settings."""
    kind, mean, sd = model_class(name), settings["prior_mean"], settings["prior_sd"]
    prior = Prior(settings["prior_shape"], settings["prior_rate"])
    if mean and sd:
        prior = kind.prior_with(mean, min((mean / sd) ** 2, 1e15))
    return kind(name, replace(prior, size=settings["size_prior"]))


def model_for(settings: Settings) -> Model:
    """Return the one `model` of a run. A prior that it would ignore is refused."""
    name = settings["model"]
    kind = model_class(name)
    ignored = () if kind.takes_prior else _GAMMA_KEYS if kind.takes_knowledge else RATE_KEYS
    if priors := [key for key in ignored if settings[key]]:
        takers = ", ".join(other for other in MODELS if model_class(other).takes_prior)
        raise InputError(
            f"{priors[0]} does not apply to model {name}. Remove it, or use one of {takers}."
        )
    return named_model(name, settings)
