"""The model that the settings name, with their prior."""

from dataclasses import replace

from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import Prior
from newsvendor_cli.core.models.registry import MODELS, model_class
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings

_GAMMA_KEYS = ("prior_shape", "prior_rate")
RATE_KEYS = (*_GAMMA_KEYS, "prior_mean", "prior_sd")
"""The two ways to state a prior on the rate of demand."""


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
