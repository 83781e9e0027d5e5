"""Textbook problems: demand whose distribution is given, not learnt."""

from collections.abc import Callable

import numpy as np

from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.demand.gamma import Gamma
from newsvendor_cli.core.demand.lognormal import Lognormal
from newsvendor_cli.core.demand.negative_binomial import NegativeBinomial
from newsvendor_cli.core.demand.normal import Normal
from newsvendor_cli.core.demand.poisson import Poisson
from newsvendor_cli.core.demand.table import Table
from newsvendor_cli.core.demand.uniform import Uniform
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.normal import negative_share
from newsvendor_cli.errors import InputError
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.table import KNOWN

_MOST_PAIRS = 30_000_000


def forecast(settings: Settings) -> Forecast:
    model, horizon = settings["model"], floats(settings["horizon"])
    if model not in _FAMILIES:
        key = settings.given(KNOWN)[0]
        raise InputError(f"model {model} is learnt from evidence and takes no {key}. Give sales.")
    keys, build = _FAMILIES[model]
    if model == "uniform" and settings.given(("low", "high")):
        keys, build = ("low", "high"), _between
    if model in ("poisson", "exponential") and "mean" in settings and "sd" in settings:
        implied = settings["mean"] ** (0.5 if model == "poisson" else 1)
        keys += ("sd",) if np.allclose(settings["sd"], implied, rtol=1e-3, atol=0) else ()
    settings.refuse(
        (key for key in KNOWN if key not in keys),
        f"does not go with model {model}, which takes {' and '.join(keys)}. "
        "Remove it, or name another model.",
    )
    settings.require(keys, by=f"model {model}")
    if model in ("lognormal", "uniform") and (horizon != 1).any():
        raise InputError(
            f"horizon must be 1 with model {model}, since a sum of its periods is not {model}. "
            "Describe demand over the whole horizon, or use model gamma."
        )
    if "sd" in keys and not np.any(settings["sd"]) and model != "negative-binomial":
        certain = aligned(horizon * settings["mean"], settings["sd"])[0][:, None]
        return Forecast(Table(certain, np.ones_like(certain)), bounded=True)
    if "sd" in keys and model != "normal" and not np.all(settings["mean"] * settings["sd"]):
        raise InputError(f"mean and sd must be above 0 with model {model}.")
    return build(horizon, *(floats(settings[key]) for key in keys))


def _poisson(horizon: Floats, mean: Floats, *_: Floats) -> Forecast:
    return Forecast(Poisson(horizon * mean))


def _exponential(horizon: Floats, mean: Floats, *_: Floats) -> Forecast:
    return Forecast(Gamma(horizon, horizon * mean))


def _negative_binomial(horizon: Floats, mean: Floats, sd: Floats) -> Forecast:
    if (sd**2 <= mean).any():
        raise InputError(
            "sd must be above √mean with model negative-binomial. "
            "For less spread use model poisson or normal."
        )
    shape = np.where(horizon > 0, horizon, 1) * mean**2 / (sd**2 - mean)
    return Forecast(NegativeBinomial(shape, horizon * mean))


def _normal(horizon: Floats, mean: Floats, sd: Floats) -> Forecast:
    demand = Normal(horizon * mean, np.sqrt(horizon) * sd)
    return Forecast(demand, negative_share(demand))


def _lognormal(horizon: Floats, mean: Floats, sd: Floats) -> Forecast:
    return Forecast(Lognormal(horizon * mean, sd))


def _gamma(horizon: Floats, mean: Floats, sd: Floats) -> Forecast:
    return Forecast(Gamma(horizon * (mean / sd) ** 2, horizon * mean))


def _uniform(horizon: Floats, mean: Floats, sd: Floats) -> Forecast:
    reach = 3**0.5 * sd
    if (reach > mean * (1 + 1e-3)).any():  # leaves room for an sd that was rounded when typed
        raise InputError("sd must be at most mean / √3, or uniform demand goes below 0.")
    return _between(horizon, mean - reach, mean + reach)


def _between(horizon: Floats, low: Floats, high: Floats) -> Forecast:
    if (low >= high).any():
        raise InputError("high must be above low with model uniform.")
    return Forecast(Uniform(horizon * low, high), bounded=True)


def _table(horizon: Floats, values: Floats, probabilities: Floats) -> Forecast:
    if len(values) != len(probabilities):
        raise InputError(
            f"There are {len(values)} values but {len(probabilities)} probabilities. "
            "Give one for each."
        )
    if horizon[0] % 1 or (horizon != horizon[0]).any():
        raise InputError("horizon must be one whole number of periods with model table.")
    power = Table.of(values, checked_probabilities("probabilities", probabilities))
    total = Table([0], [1])
    for place, digit in enumerate(reversed(f"{int(horizon[0]):b}")):
        power = _sum(power, power) if place else power
        total = _sum(total, power) if digit == "1" else total
    return Forecast(total, bounded=True)


def checked_probabilities(key: str, probabilities: Floats) -> Floats:
    total = float(np.sum(probabilities))
    if abs(total - 1) > 1e-6:
        raise InputError(f"{key} must add up to 1, not {total:.8g}.")
    return floats(probabilities) / total


def _sum(first: Table, second: Table) -> Table:
    if first.values.size * second.values.size > _MOST_PAIRS:
        raise InputError(
            f"The sum of the table over this horizon has over {_MOST_PAIRS:,} terms. "
            "Shorten the horizon, or use model normal, which such a sum is close to."
        )
    values = floats(np.add.outer(first.values, second.values)).ravel().round(9)
    weights = np.outer(first.weights, second.weights).ravel()
    return Table.of(values[weights > 0], weights[weights > 0])


_FAMILIES: dict[str, tuple[tuple[str, ...], Callable[..., Forecast]]] = {
    "poisson": (("mean",), _poisson),
    "exponential": (("mean",), _exponential),
    "negative-binomial": (("mean", "sd"), _negative_binomial),
    "normal": (("mean", "sd"), _normal),
    "lognormal": (("mean", "sd"), _lognormal),
    "gamma": (("mean", "sd"), _gamma),
    "uniform": (("mean", "sd"), _uniform),
    "table": (("values", "probabilities"), _table),
}
