"""Textbook problems: demand whose distribution is given, not learnt."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.demand.continuous import Gamma, Lognormal, Normal, Uniform
from newsvendor_cli.core.demand.counts import NegativeBinomial, Poisson
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.normal import negative_share
from newsvendor_cli.errors import InputError

_MOST_PAIRS = 30_000_000


@dataclass(frozen=True)
class Family:
    """`build(t, *parameters)` is the demand over a horizon t, from one period's parameters."""

    parameters: tuple[str, ...]
    build: Callable[..., Forecast]
    other_form: "Family | None" = None
    """The same family under other parameters."""
    sd_power: float | None = None
    """Where the mean fixes the s.d.: the power of the mean that it is."""
    sums: bool = True
    """Whether a sum of periods stays in the family. If not, t is 1 and only sizes the batch."""
    can_be_certain: bool = True
    positive: bool = True
    """Whether the mean and the s.d. must be above 0, unless demand is certain."""
    moved_sd: Callable[[Floats, Floats, Floats], Floats] | None = None
    """Where the s.d. cannot stay put as the mean moves: from both and a new mean to its s.d."""


def known_demand(name: str, horizon: Floats, given: Mapping[str, Floats]) -> Forecast:
    """Demand of the family `name`, whose parameters for one period must be the `given` ones."""
    family = FAMILIES[name]
    if family.other_form and given.keys() & set(family.other_form.parameters):
        family = family.other_form
    keys = family.parameters
    if family.sd_power and "mean" in given and "sd" in given:
        implied = given["mean"] ** family.sd_power
        keys += ("sd",) if np.allclose(given["sd"], implied, rtol=1e-3, atol=0) else ()
    if extra := [key for key in given if key not in keys]:
        raise InputError(
            f"{extra[0]} does not go with model {name}, which takes {' and '.join(keys)}. "
            "Remove it, or name another model."
        )
    if missing := [key for key in keys if key not in given]:
        raise InputError(f"model {name} needs {' and '.join(missing)} as well.")
    if not family.sums and (horizon != 1).any():
        raise InputError(
            f"horizon must be 1 with model {name}, since a sum of its periods is not {name}. "
            "Describe demand over the whole horizon, or use model gamma."
        )
    if "sd" in keys and not given["sd"].any() and family.can_be_certain:
        certain = aligned(horizon * given["mean"], given["sd"])[0][:, None]
        return Forecast(Discrete(certain, np.ones_like(certain)), bounded=True)
    if "sd" in keys and family.positive and not np.all(given["mean"] * given["sd"]):
        raise InputError(f"mean and sd must be above 0 with model {name}.")
    return family.build(horizon, *(given[key] for key in family.parameters))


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
    return Forecast(demand, (negative_share(demand),))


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
    power = Discrete.of(values, checked_probabilities("probabilities", probabilities))
    total = Discrete([0], [1])
    for place, digit in enumerate(reversed(f"{int(horizon[0]):b}")):
        power = _sum(power, power) if place else power
        total = _sum(total, power) if digit == "1" else total
    return Forecast(total, bounded=True)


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


_MOMENTS = ("mean", "sd")
FAMILIES = {
    "poisson": Family(("mean",), lambda t, mean: Forecast(Poisson(t * mean)), sd_power=0.5),
    "exponential": Family(("mean",), lambda t, mean: Forecast(Gamma(t, t * mean)), sd_power=1),
    "negative-binomial": Family(
        _MOMENTS,
        _negative_binomial,
        can_be_certain=False,
        moved_sd=lambda mean, sd, new: np.sqrt(new + (sd**2 - mean) * (new / mean) ** 2),
    ),
    "normal": Family(_MOMENTS, _normal, positive=False),
    "lognormal": Family(
        _MOMENTS, lambda t, mean, sd: Forecast(Lognormal(t * mean, sd)), sums=False
    ),
    "gamma": Family(_MOMENTS, lambda t, mean, sd: Forecast(Gamma(t * (mean / sd) ** 2, t * mean))),
    "uniform": Family(
        _MOMENTS,
        _uniform,
        Family(("low", "high"), _between, sums=False),
        sums=False,
        moved_sd=lambda mean, sd, new: sd * new / mean,
    ),
    "table": Family(("values", "probabilities"), _table),
}
