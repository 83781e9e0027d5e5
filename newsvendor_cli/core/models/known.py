"""Textbook problems: demand whose distribution is given, not learnt."""

from collections.abc import Mapping

import numpy as np

from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.demand.continuous import Gamma, Lognormal, Normal, Uniform
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.continuous import negative_share
from newsvendor_cli.errors import InputError

_MOST_PAIRS = 30_000_000
FAMILIES = {
    "poisson": ("mean",),
    "exponential": ("mean",),
    "negative-binomial": ("mean", "sd"),
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "uniform": ("mean", "sd"),
    "table": ("values", "probabilities"),
}
"""The parameters of one period."""
NOT_SUMMED = ("lognormal", "uniform")
"""The families that a sum of periods leaves, so that the horizon must be 1."""


def known_demand(name: str, horizon: Floats, given: Mapping[str, Floats]) -> Forecast:
    """Demand of the family `name`, whose parameters for one period must be the `given` ones."""
    keys = FAMILIES[name]
    if name == "uniform" and given.keys() & {"low", "high"}:
        keys = ("low", "high")
    if keys == ("mean",) and given.keys() >= {"mean", "sd"}:  # the mean fixes the s.d.
        implied = np.sqrt(given["mean"]) if name == "poisson" else given["mean"]
        if np.allclose(given["sd"], implied, rtol=1e-3, atol=0):
            given = {key: given[key] for key in given if key != "sd"}
    if extra := [key for key in given if key not in keys]:
        raise InputError(
            f"{extra[0]} does not go with model {name}, which takes {' and '.join(keys)}. "
            "Remove it, or name another model."
        )
    if missing := [key for key in keys if key not in given]:
        raise InputError(f"model {name} needs {' and '.join(missing)} as well.")
    if name in NOT_SUMMED and (horizon != 1).any():
        raise InputError(
            f"horizon must be 1 with model {name}, since a sum of its periods is not {name}. "
            "Describe demand over the whole horizon, or use model gamma."
        )
    demand = _demand(name, horizon, given)
    notes = (negative_share(demand),) if isinstance(demand, Normal) else ()
    return Forecast(demand, notes, bounded=isinstance(demand, Discrete | Uniform))


def _demand(name: str, horizon: Floats, given: Mapping[str, Floats]) -> Demand:
    if name == "table":
        return _table(horizon, **given)
    if "low" in given:
        if (given["low"] >= given["high"]).any():
            raise InputError("high must be above low with model uniform.")
        return Uniform(horizon * given["low"], given["high"])
    mean, total = given["mean"], horizon * given["mean"]
    if "sd" not in given:
        return Poisson(total) if name == "poisson" else Gamma(horizon, total)

    sd = given["sd"]
    if not sd.any() and name != "negative-binomial":
        certain = aligned(total, sd)[0][:, None]
        return Discrete(certain, np.ones_like(certain))
    if name == "normal":
        return Normal(total, np.sqrt(horizon) * sd)
    if not np.all(mean * sd):
        raise InputError(f"mean and sd must be above 0 with model {name}.")
    if name == "lognormal":
        return Lognormal(total, sd)
    if name == "gamma":
        return Gamma(horizon * (mean / sd) ** 2, total)
    if name == "uniform":
        reach = 3**0.5 * sd
        if (reach > mean * (1 + 1e-3)).any():  # leaves room for an sd that was rounded when typed
            raise InputError("sd must be at most mean / √3, or uniform demand goes below 0.")
        return _demand(name, horizon, {"low": mean - reach, "high": mean + reach})
    if (sd**2 <= mean).any():
        raise InputError(
            "sd must be above √mean with model negative-binomial. "
            "For less spread use model poisson or normal."
        )
    return NegativeBinomial(np.where(horizon > 0, horizon, 1) * mean**2 / (sd**2 - mean), total)


def _table(horizon: Floats, values: Floats, probabilities: Floats) -> Demand:
    if len(values) != len(probabilities):
        raise InputError(
            f"There are {len(values)} values but {len(probabilities)} probabilities. "
            "Give one for each."
        )
    if horizon[0] % 1 or (horizon != horizon[0]).any():
        raise InputError("horizon must be one whole number of periods with model table.")
    power = Discrete.of(values, checked_probabilities("probabilities", probabilities))
    total = Discrete([0], [1])
    for place, digit in enumerate(reversed(f"{int(horizon[0]):b}")):
        power = _sum(power, power) if place else power
        total = _sum(total, power) if digit == "1" else total
    return total


def checked_probabilities(key: str, probabilities: Floats) -> Floats:
    total = float(np.sum(probabilities))
    if abs(total - 1) > 1e-6:
        raise InputError(f"{key} must add up to 1, not {total:.8g}.")
    return floats(probabilities) / total


def _sum(first: Discrete, second: Discrete) -> Discrete:
    if first.values.size * second.values.size > _MOST_PAIRS:
        raise InputError(
            f"The sum of the table over this horizon has over {_MOST_PAIRS:,} terms. "
            "Shorten the horizon, or use model normal, which such a sum is close to."
        )
    values = floats(np.add.outer(first.values, second.values)).ravel().round(9)
    weights = np.outer(first.weights, second.weights).ravel()
    return Discrete.of(values[weights > 0], weights[weights > 0])
