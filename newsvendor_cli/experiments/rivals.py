"""The field's usual rules for learning from sales that stock-outs cut short, with no model."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask, anywhere
from newsvendor_cli.core.demand.protocol import reachable
from newsvendor_cli.core.models.timing import completed
from newsvendor_cli.loop.policy import Policy, Proposal, Situation

_CELLS = 128
"""Demand over several periods is added up on a grid of so many amounts."""


class KaplanMeier(Policy):
    """Order up to the critical ratio's quantile of the product-limit estimate of demand.

        P(D > x) = Π over seen demands v ≤ x of (1 − dᵥ / nᵥ)

    dᵥ periods had a demand of v, and nᵥ sold at least v. As is usual, one that sold out at v
    counts as having had more, so an order that keeps selling out is raised in the end. Any chance
    that is left beyond the largest sale is put at twice that sale.
    """

    def propose(self, situation: Situation) -> Proposal:
        panel, orderer = completed(situation.panel), situation.orderer
        sold_out = np.zeros(panel.sales.shape, bool) if panel.sold_out is None else panel.sold_out
        sales = np.maximum(panel.sales, 0).round(9)  # so that an order ties with the sale it copies
        values, chances = _product_limit(sales, sold_out)
        whole, periods = ~anywhere(panel.sales % 1 > 0), int(np.ceil(orderer.horizon[0]))
        if periods > 1:
            values, chances = _total(values, chances, whole, periods)
        ratio = orderer.costs.ratio
        place = (np.cumsum(chances, axis=1) < reachable(ratio)[:, None] - 1e-11).sum(axis=1)
        level = values[np.arange(len(values)), place.clip(max=values.shape[1] - 1)]
        return situation.up_to(level * (ratio > 0), whole=whole)

    def objection(self, typical: Situation) -> str | None:
        is_part = not typical.orderer.carries_over and typical.orderer.horizon[0] % 1
        return "it needs a horizon of whole periods" if is_part else None


def _product_limit(sales: Floats, sold_out: Mask) -> tuple[Floats, Floats]:
    """Return each history's possible demands, ascending, and their chances."""
    ranks = np.lexsort((sold_out, sales), axis=1)
    values = np.take_along_axis(sales, ranks, axis=1)
    seen = np.take_along_axis(~sold_out, ranks, axis=1)
    at_risk = np.arange(sales.shape[1], 0, -1)
    survival = np.cumprod(1 - seen / at_risk, axis=1)
    beyond = np.where(values[:, -1] > 0, 2 * values[:, -1], 1)
    return np.c_[values, beyond], -np.diff(survival, axis=1, prepend=1, append=0)


def _total(values: Floats, chances: Floats, whole: Mask, periods: int) -> tuple[Floats, Floats]:
    """Return the distribution of the sum of so many independent periods."""
    step = values[:, -1:] / (_CELLS - 1)
    step = np.where(whole[:, None], np.ceil(step), step)
    cells = np.rint(values / step).astype(np.int64) + _CELLS * np.arange(len(values))[:, None]
    one = np.bincount(cells.ravel(), chances.ravel(), _CELLS * len(values)).reshape(-1, _CELLS)
    size = _CELLS * periods
    return step * np.arange(size), np.fft.irfft(np.fft.rfft(one, size) ** periods, size)


@dataclass(frozen=True)
class Gradient(Policy):
    """Online gradient descent on the order-up-to level z, after Huh and Rusmevichientong (2009).

        z ← max(z + ȳ · (α if the level ran out, else α − 1) / (max(α, 1 − α) · √t), 0)

    α is the critical ratio, and t counts the steps. A level ran out if the sales of the last
    horizon reached it, which sales alone can tell. Both the first level and ȳ are the mean demand
    over the horizon, as the sample has it or else the prior; ȳ is at least 1 for whole units.
    """

    prior_mean: float = np.nan
    whole: bool = True

    takes_prior = True

    @property
    def starts_without_sales(self) -> bool:
        return not np.isnan(self.prior_mean)

    def propose(self, situation: Situation) -> Proposal:
        sales, orderer = situation.panel.sales, situation.orderer
        ratio, span = orderer.costs.ratio[0], int(np.ceil(orderer.horizon[0]))
        first = situation.now - situation.orders_so_far
        mean = sales[:, :first].mean(axis=1) if first else np.full(len(sales), self.prior_mean)
        level = orderer.horizon * np.maximum(mean, 0)
        scale = np.maximum(level, self.whole) / max(ratio, 1 - ratio)
        running = np.cumsum(np.pad(sales[:, first:].T, ((1, 0), (0, 0))), axis=0)
        for step, sold in enumerate(running[span:] - running[:-span], 1):
            ran_out = sold >= level * (1 - 1e-9) - 1e-9
            level = np.maximum(level + scale * (ran_out - (1 - ratio)) / np.sqrt(step), 0)
        return situation.up_to(level, whole=self.whole)

    def objection(self, typical: Situation) -> str | None:
        alone = typical.ordering_periods is None
        return "it learns from its own orders, so it needs periods" if alone else None
