"""The true demand of an experiment, and samples of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import ceil

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, aligned, floats
from newsvendor_cli.core.demand.continuous import Gamma
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.known import FAMILIES, NOT_SUMMED, known_demand
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.monte_carlo import stream

_LOG_MEANS = np.log([1e-6, 1e12])  # the least and the most that a true mean can move to
_MOST_ROUNDED = 20_000


def as_known(name: str, given: dict[str, Floats]) -> tuple[str, dict[str, Floats]]:
    """Return a truth as a family of known demand, with its parameters.

    The geometric, on 0, 1, 2, …, is the negative binomial of shape 1. A gamma that is rounded to
    the nearest whole number is a table.
    """
    if name not in ("geometric", "rounded-gamma"):
        return name, given
    keys = ["mean"] if name == "geometric" else ["mean", "sd"]
    if list(given) != keys or not np.all(list(given.values())):
        raise InputError(f"model {name} takes {' and '.join(keys)}, above 0, and nothing else.")
    mean = given["mean"]
    if name == "geometric":
        return "negative-binomial", {"mean": mean, "sd": np.sqrt(mean * (1 + mean))}
    gamma = Gamma((mean / given["sd"]) ** 2, mean)
    low, high = np.rint(gamma.quantile([1e-13, 1 - 1e-13]).stock)
    if high - low > _MOST_ROUNDED:
        raise InputError(f"model {name} would have over {_MOST_ROUNDED:,} values. Use model gamma.")
    values = np.arange(low, high + 1)
    chances = np.diff(gamma.at(values[:-1] + 0.5).service, prepend=0, append=1)
    return "table", {"values": values, "probabilities": chances.clip(0)}


@dataclass(frozen=True)
class Truth:
    family: str
    parameters: Mapping[str, Floats]
    """Those of known demand, for one period."""
    name: str
    """As the user gave it."""
    mean_sd: float = 0
    """Each replication draws its mean from a Gamma with this s.d."""
    drift: float = 0
    """The log of the mean takes a normal step of this s.d. after each period."""
    censor_at: float | None = None
    """The stock in each period of the sample."""
    timed: bool = False
    """Whether the time of each stock-out is seen."""

    def demand(self, horizon: float | Floats = 1, means: Floats | None = None) -> Forecast:
        """Over the horizon, at the stated mean or at each of `means`."""
        return known_demand(self.family, floats(horizon), self._parameters_at(means))

    def forecast(self, horizon: Floats, means: Floats | None, items: int) -> Forecast:
        """Return the forecast of someone who knows the truth, for each of so many replications."""
        window = partial(self._total, means, items)
        return Forecast(window(0 * horizon, horizon), bounded=self.demand().bounded, window=window)

    def typical(self, periods: int, *, censored: bool = False) -> Panel:
        """Two histories with all that a policy must take: any fractions, and a sold-out period."""
        sales = 1 + np.tile(np.arange(periods) % 3, (2, 1)) + (0 if self.whole else 0.5)
        panel = Panel(floats(sales), np.ones(periods))
        if self.censor_at is None and not censored:
            return panel
        sold_out = np.zeros(sales.shape, bool)
        sold_out[1, :1] = True
        times = np.where(sold_out, 0.5, np.nan) if self.timed else None
        return replace(panel, sold_out=sold_out, sold_out_at=times)

    @cached_property
    def whole(self) -> bool:
        means = floats(0.5) if self.mean_sd or self.drift else None
        return bool(np.all(self.demand(1, means).demand.whole))

    def _parameters_at(self, means: Floats | None) -> dict[str, Floats]:
        given = dict(self.parameters)
        if means is None:
            return given
        stated, given["mean"] = given["mean"], means
        if self.family == "negative-binomial":  # these two keep their shape, and the rest their sd
            given["sd"] = np.sqrt(means + (given["sd"] ** 2 - stated) * (means / stated) ** 2)
        elif self.family == "uniform":
            given["sd"] = given["sd"] * means / stated
        return {key: given[key] for key in FAMILIES[self.family]}

    def _total(self, means: Floats | None, items: int, start: Floats, length: Floats) -> Demand:
        """Return demand over a stretch. Where the family has no such sum, a gamma stands in."""
        length = np.broadcast_to(length, items)
        is_table, alike = self.family == "table", (length == round(length[0])).all()
        if (length == 1).all() or (self.family not in NOT_SUMMED and (alike or not is_table)):
            demand = self.demand(length, means).demand
            if isinstance(demand, Discrete) and len(demand.mean) < items:
                return Discrete(demand.values.repeat(items, 0), demand.weights.repeat(items, 0))
            return demand
        given = self._parameters_at(means)
        if is_table:
            mean = floats(given["values"] @ given["probabilities"])
            variance = (given["values"] - mean) ** 2 @ given["probabilities"]
        else:
            mean, variance = aligned(given["mean"], given["sd"] ** 2)
        return Gamma(length * mean**2 / np.maximum(variance, 1e-12 * mean**2), length * mean)


class Sample:
    """`count` histories. A longer one begins with the shorter, so all sample sizes share them."""

    def __init__(
        self, truth: Truth, count: int, periods: int, horizon: float, seed: int, block: int
    ) -> None:
        self.truth, self._horizon = truth, horizon
        self._means = self._draw_means(count, periods, stream(seed, 0, block))
        rng, demands, demand = stream(seed, 1, block), np.empty((periods, count)), None
        for period in range(periods):
            if demand is None or truth.drift:
                means = None if self._means is None else self._means[period]
                demand = truth.demand(1, means).demand
            demands[period] = demand.draw(rng, count)
        self.demands: Floats = demands.T
        """By replication and period."""
        self._chances = stream(seed, 2, block).random(demands.shape).T if truth.timed else None
        """So that the same stock runs out at the same time for every policy."""
        self.supplier_stream = partial(stream, seed, 3, block)
        """Starts the stream of lead times, which is the same for every policy."""

    def seen(self, periods: int, room: int = 0, *, censored: bool = False) -> Panel:
        """Return the first periods' sales, with `room` for more, which may be `censored`.

        A period sold out if its demand was at least the stock.
        """
        demands, stock = self.demands[:, :periods], self.truth.censor_at or np.inf
        if not (room or self.truth.censor_at):
            return Panel(demands, np.ones(periods))
        sales, flags, times = np.zeros((len(demands), periods + room), order="F"), None, None
        if censored or self.truth.censor_at:
            flags = np.zeros_like(sales, bool)
            times = np.full_like(sales, np.nan) if self.truth.timed else None
        panel = Panel(sales, np.ones(periods + room), flags, sold_out_at=times)
        self.record(panel, slice(periods), np.minimum(demands, stock), demands >= stock)
        return panel

    def record(self, panel: Panel, periods: int | slice, sales: Floats, sold_out: Mask) -> None:
        """Write into a panel of `seen` what it shows of these periods.

        Whole units are wanted at independent, uniform times, so the s-th of D goes at a time that
        is Beta(s, D − s + 1). Other demand flows evenly. No order follows a run's last period, so
        its times are not worked out.
        """
        panel.sales[:, periods] = sales
        if panel.sold_out is not None:
            panel.sold_out[:, periods] = sold_out
        if panel.sold_out_at is None or self._chances is None or periods == panel.periods - 1:
            return
        demand, sales = self.demands[:, periods][sold_out], sales[sold_out]
        time = sales / np.where(demand > 0, demand, 1)
        if self.truth.whole:
            last, chance = np.maximum(np.ceil(sales), 1), self._chances[:, periods][sold_out]
            time = special.betaincinv(last, np.maximum(demand - last, 0) + 1, chance) * (sales > 0)
        panel.sold_out_at[:, periods][sold_out] = time

    def coming(self, n: int) -> Forecast:
        """Return the true demand over the horizon after n periods."""
        return self.truth.demand(self._horizon, self.means_after(n))

    def means_after(self, n: int) -> Floats | None:
        """Return each true mean, averaged over the horizon if it drifts; None for the stated."""
        means = self._means
        if means is None or not self.truth.drift:
            return None if means is None else means[0]
        shares = np.clip(self._horizon - np.arange(max(ceil(self._horizon), 1)), 1e-9, 1)
        return floats(np.average(means[n : n + len(shares)], axis=0, weights=shares))

    def _draw_means(self, count: int, periods: int, rng: np.random.Generator) -> Floats | None:
        """A row for each period, or one for all; None where the mean is the stated one."""
        truth = self.truth
        if not (truth.mean_sd or truth.drift):
            return None
        means = np.broadcast_to(truth.parameters["mean"], (1, count))
        if truth.mean_sd:
            shape = (means / truth.mean_sd) ** 2
            means = rng.gamma(shape, means / shape)
        logs = np.log(np.maximum(means, 1e-300))
        if truth.drift:
            steps = rng.normal(0, truth.drift, (periods + ceil(self._horizon), count))
            logs = np.cumsum(np.r_[logs, steps], axis=0)
        return np.exp(np.clip(logs, *_LOG_MEANS))
