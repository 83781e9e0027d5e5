"""The paper's posterior sampling (PS), and the intervals of its Table II.

For a model with no closed form, PS does this:

1. m times, draw θ from the posterior, and then one demand given θ. That is a `Demand`'s `draw`, or
   the user's own sampler, and `sample` keeps the distribution of the m draws.
2. Apply rules (8) and (9) to that distribution. `Estimates` does so, and gives the intervals.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.decision import decide, evaluate
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.protocol import TIE, Demand
from newsvendor_cli.core.terms import Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.workers import Pool

Draw = Callable[[np.random.Generator, int], Any]
"""From a generator and a count to that many demands over the horizon."""
Drawing = Callable[[int], Discrete]
"""From a count to the distribution of so many new draws."""
Interval = tuple[Any, Any, Any]
"""An estimate, and its lower and upper ends."""

_BLOCK = 1 << 18


def stream(seed: int, *block: int) -> np.random.Generator:
    """Return the stream of one fixed block of work, whatever the number of workers."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=block))


def block_sizes(total: int, block: int) -> list[int]:
    return [min(block, total - start) for start in range(0, total, block)]


def sample(draw: Draw, count: int, seed: int, pool: Pool) -> Discrete:
    """Step 1: the distribution of m = `count` draws. Each count has streams of its own."""
    sizes = block_sizes(count, _BLOCK)
    tasks = (partial(_block, draw, size, seed, (count, i)) for i, size in enumerate(sizes))
    values, times = zip(*pool.run(tasks, len(sizes), f"{count:,} draws"), strict=True)
    return Discrete.of(np.concatenate(values), np.concatenate(times))


def sample_until(
    drawing: Drawing, start: int, most: int, terms: Terms, tolerance: float, risk: float
) -> tuple[Discrete, float]:
    """Double the draws until `regret_bound` is within the tolerance, or there are `most`.

    Look number j takes a share 1 / (j·(j + 1)) of the risk, so all looks together keep to it.
    """
    drawn, look = drawing(start), 1
    while True:
        bound = regret_bound(drawn, terms, risk / (look * (look + 1)))
        count = int(drawn.weights.sum())
        if bound <= tolerance or count >= most:
            return drawn, bound
        more = drawing(min(count + 1, most - count))
        values = np.r_[drawn.values[0], more.values[0]]
        drawn, look = Discrete.of(values, np.r_[drawn.weights[0], more.weights[0]]), look + 1


def regret_bound(drawn: Discrete, terms: Terms, risk: float) -> float:
    """The most expected profit that the sample's order gives up, except with chance `risk`.

    By the Dvoretzky–Kiefer–Wolfowitz inequality, with Massart's constant, the sample's F is
    within ε = √(log(2 / risk) / 2m) of the true one everywhere. So the slope of profit is within
    (u + w)·ε of the sample's, and no order can gain more than it would if α were ε higher or lower.
    """
    epsilon = np.sqrt(np.log(2 / risk) / (2 * drawn.weights.sum()))
    if epsilon >= 1 - terms.costs.ratio[0]:
        return np.inf
    chosen, costs, gains = decide(drawn, terms), terms.costs, [0.0]
    for shift in (epsilon, -epsilon):
        tilt = shift * (costs.unit_profit + costs.unit_loss)
        u, w, ratio = costs.unit_profit + tilt, costs.unit_loss - tilt, costs.ratio + shift
        tilted = replace(terms, costs=replace(costs, unit_profit=u, unit_loss=w, ratio=ratio))
        gain = decide(drawn, tilted).expected_profit
        gains.append((gain - replace(chosen, terms=tilted).expected_profit).item())
    return max(gains)


def _block(draw: Draw, count: int, seed: int, key: tuple[int, int]) -> tuple[Floats, Floats]:
    drawn = draw(stream(seed, *key), count)
    try:
        demands = np.asarray(drawn, dtype=np.float64).reshape(count)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The sampler must return {count} numbers when asked for {count}."
        ) from error
    if not (np.abs(demands) < 1e150).all():
        raise InputError("The sampler returned a demand that is NaN or infinite. Check the model.")
    values, times = np.unique(demands, return_counts=True)
    return values, times.astype(np.float64)


def mean_interval(values: Floats, times: Floats, confidence: float) -> Interval:
    """Student's interval for the mean of each row of `values`, drawn `times` each."""
    count = times.sum(axis=-1)
    mean = (values * times).sum(axis=-1) / count
    variance = ((values - mean[..., None]) ** 2 * times).sum(axis=-1) / (count - 1)
    half = special.stdtrit(count - 1, (1 + confidence) / 2) * np.sqrt(variance / count)
    return mean, mean - half, mean + half


class Estimates:
    """Step 2: what one sample of demands says about the order and its profit."""

    def __init__(self, drawn: Discrete, terms: Terms, confidence: float) -> None:
        self._drawn, self._terms, self._confidence = drawn, terms, confidence
        self._values, self._times = drawn.values[0], drawn.weights[0]
        self.draws = int(self._times.sum())
        self.decision = decide(drawn, terms)

    def candidates(self) -> dict[str, float]:
        """Equation (8): the drawn values with F(d_k) ≤ α ≤ F(d_k+1). One may be missing."""
        k = int(np.searchsorted(self._drawn.cdf[0], self._terms.costs.ratio[0] + TIE, "right"))
        places, count = {"d_k": k - 1, "d_k+1": k}, len(self._values)
        return {name: max(self._values[i], 0) for name, i in places.items() if 0 <= i < count}

    def table_rows(self, exact: Demand | None) -> list[dict[str, Any]]:
        """The rows of Table II: each candidate's profit, beside that under the `exact` demand."""
        rows, costs = [], self._terms.costs
        for name, stock in self.candidates().items():
            profit, lower, upper = self._mean(costs.profit(stock, self._values))
            truth = evaluate(exact, Terms(costs), stock).expected_profit[0] if exact else np.nan
            rows.append(
                {"draws": self.draws, "candidate": name, "quantity": stock, "profit": profit}
                | {"lower": lower, "upper": upper, "exact_profit": truth}
            )
        return rows

    def summary(self, own_order: float | None) -> dict[str, float]:
        """The order and its profit, the candidates' difference, and the profit of `own_order`."""
        order = self.decision.order[0]
        row = {"draws": self.draws, **_named("order_up_to", self.order_up_to()), "order": order}
        row |= _named("expected_profit", self.profit_of(order))
        row |= _named("difference", self.difference())
        if own_order is not None:
            row |= _named("evaluated_profit", self.profit_of(own_order))
        return row

    def profit_of(self, order: float) -> Interval:
        """On top of the stock on hand, and less the fixed cost."""
        terms = self._terms
        each = terms.costs.profit(terms.stock.position + order, self._values)
        return self._mean(each - terms.rules.fixed_cost * (order > 0))

    def difference(self) -> Interval:
        """The profit of d_k+1 less that of d_k, paired draw by draw."""
        each = [self._terms.costs.profit(q, self._values) for q in self.candidates().values()]
        return self._mean(each[1] - each[0]) if len(each) == 2 else (np.nan, np.nan, np.nan)

    def order_up_to(self) -> Interval:
        """Two order statistics that enclose the true quantile, whatever the distribution."""
        count, ratio, tail = self.draws, self._terms.costs.ratio[0], (1 - self._confidence) / 2
        if ratio == 0:
            return 0.0, 0.0, 0.0
        # The quantiles of Binomial(m, α), the number of draws at or below the true quantile.
        low, high = np.ceil(special.bdtrik([tail, 1 - tail], count, ratio) - 1e-6)
        ends = np.maximum(self._drawn.quantile(np.clip([low, high + 1], 1, count) / count).stock, 0)
        lower, upper = ends[0] if low >= 1 else 0.0, ends[1] if high < count else np.nan
        return self.decision.order_up_to[0], lower, upper

    def _mean(self, values: Floats) -> Interval:
        return mean_interval(values, self._times, self._confidence)


def _named(name: str, interval: Interval) -> dict[str, float]:
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), interval, strict=True))
