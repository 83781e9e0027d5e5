"""The models by name. Nothing here loads NumPy, so that `--help` can list them at once."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from newsvendor_cli.core.models.model import Model

LEARNT = {
    "poisson": "poisson.PoissonModel",
    "negative-binomial": "negative_binomial.NegativeBinomialModel",
    "normal": "continuous.NormalModel",
    "exponential": "continuous.ExponentialModel",
    "empirical": "baselines.EmpiricalModel",
    "adaptive": "adaptive.AdaptiveModel",
    "compound": "compound.CompoundModel",
}
BASELINES = {
    "classical": "baselines.Classical",
    "classical-normal": "baselines.ClassicalNormal",
    "sba": "baselines.SyntetosBoylan",
    "seasonal": "baselines.SeasonalMean",
}
MODELS = LEARNT | BASELINES
"""Each name's module in this package, and its class."""
PAPER = "poisson"
SIMPLE = (*BASELINES, "empirical", "poisson")
"""The models that a backtest measures savings against."""
KNOWN_ONLY = ("lognormal", "gamma", "uniform", "table")
"""The families of `known.py` that no model learns."""


def model_class(name: str) -> "type[Model]":
    module, _, attribute = MODELS[name].rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), attribute)
