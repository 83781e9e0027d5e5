"""The literature's rules that need no model, for one sample and for sales that stock-outs censor.

Throughout, α is the critical ratio, u the profit on a unit sold, and w the loss on a unit left.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from newsvendor_cli.catalogue.offer import Claims
from newsvendor_cli.core.arrays import Floats, Mask, anywhere
from newsvendor_cli.core.demand.continuous import BetaPrime
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.demand.protocol import reachable
from newsvendor_cli.core.models.observed import completed
from newsvendor_cli.loop.policy import Policy, Proposal, Situation

_CELLS = 128
"""Demand over several periods is added up on a grid of so many amounts."""


class SampleRule(Policy):
    """A rule for a sample of demand that was seen in full, with one horizon for all the items."""

    def objection(self, typical: Situation) -> str | None:
        if typical.terms.carries_over:
            return "it knows nothing of stock that carries over (use kaplan-meier)"
        if typical.panel.sold_out is not None:
            fix = "give observe demand and no" if typical.periods else "remove"
            return f"it cannot take sold-out periods ({fix} censor_at, or use kaplan-meier)"
        return None


class SampleQuantile(SampleRule):
    """Sample average approximation: the ⌈mα⌉-th smallest of the m runs of T periods seen."""

    def propose(self, situation: Situation) -> Proposal:
        costs, sums = situation.terms.costs, situation.panel.sales
        width = int(situation.terms.horizon.item())
        if width > 1:
            running = np.cumsum(np.pad(sums, ((0, 0), (1, 0))), axis=1)
            sums = running[:, width:] - running[:, :-width]
        sample = Discrete(np.sort(sums), np.ones_like(sums))
        stocked = sample.at(np.maximum(sample.quantile(costs.ratio).stock, 0) * (costs.ratio > 0))
        profit = costs.margin(stocked) - costs.penalty * sample.mean
        return Proposal(stocked.stock, claims=partial(Claims, profit, stocked.service))

    def objection(self, typical: Situation) -> str | None:
        horizon = typical.terms.horizon.item()
        if horizon % 1 or not 1 <= horizon <= typical.panel.periods:
            return "it needs a horizon of whole periods, and at least that many in the sample"
        return super().objection(typical)


class Scarf(SampleRule):
    """Scarf's (1958) order against the worst demand with the sample's mean μ and s.d. σ.

        Q = μ + σ · (2α − 1) / (2·√(α·(1 − α))),  or 0 if α·μ² < (1 − α)·σ²

    It claims that worst case's profit, u·μ − σ·√(u·w), and no service.
    """

    def propose(self, situation: Situation) -> Proposal:
        costs, horizon = situation.terms.costs, situation.terms.horizon
        ratio, sales = costs.ratio, situation.panel.sales
        mean, sd = horizon * sales.mean(axis=1), np.sqrt(horizon) * sales.std(axis=1, ddof=1)
        pays = (ratio * mean**2 >= (1 - ratio) * sd**2) & (mean > 0) & (ratio > 0)
        order = mean + sd * (ratio - 0.5) / np.sqrt(np.maximum(ratio * (1 - ratio), 1e-300))
        u, w = costs.unit_profit, costs.unit_loss
        spare = (order - mean + np.hypot(sd, order - mean)) / 2
        profit = (u * order - (u + w) * spare) * pays - costs.penalty * mean
        return Proposal(order * pays, claims=partial(Claims, profit))

    def objection(self, typical: Situation) -> str | None:
        too_few = "it needs at least two periods for a standard deviation"
        return too_few if typical.panel.periods < 2 else super().objection(typical)


class Operational(SampleRule):
    """Liyanage and Shanthikumar (2005): the multiple of Σx that is best for exponential demand.

        Q = Σx · ((1 − α)^(−1/(n + 1)) − 1)

    Over T periods the multiple is the quantile of BetaPrime(T, n + 1). It claims nothing.
    """

    def propose(self, situation: Situation) -> Proposal:
        panel, terms = situation.panel, situation.terms
        multiple = BetaPrime(terms.horizon, panel.periods + 1, 1).quantile(terms.costs.ratio)
        return Proposal(np.maximum(panel.sales.sum(axis=1), 0) * multiple.stock)


@dataclass(frozen=True)
class FromPriorMean(Policy):
    """A rule that can start from the prior's mean demand in a period, if there is one."""

    prior_mean: float = np.nan
    whole: bool = True
    """Whether demand comes in whole units."""

    takes_prior = True

    @property
    def starts_without_sales(self) -> bool:
        return not np.isnan(self.prior_mean)


class KaplanMeier(FromPriorMean):
    """Order up to the α-quantile of the product-limit estimate, as in Huh and others (2011).

        P(D > x) = Π over seen demands v ≤ x of (1 − dᵥ / nᵥ)

    dᵥ periods had a demand of v, and nᵥ sold at least v. As is usual, one that sold out at v
    counts as having had more, so an order that keeps selling out is raised in the end. Any chance
    that is left beyond the largest sale is put at twice that sale. Until a period has had a sale
    or stock to spare, it orders up to the prior's mean demand over the horizon.
    """

    def propose(self, situation: Situation) -> Proposal:
        panel, terms = completed(situation.panel), situation.terms
        at_first = terms.horizon * self.prior_mean * (terms.costs.ratio > 0)
        if not panel.periods:
            return situation.up_to(at_first, whole=self.whole)
        sold_out = np.zeros(panel.sales.shape, bool) if panel.sold_out is None else panel.sold_out
        sales = np.maximum(panel.sales, 0).round(9)  # so that an order ties with the sale it copies
        values, chances = _product_limit(sales, sold_out)
        whole, periods = ~anywhere(panel.sales % 1 > 0), int(np.ceil(terms.horizon[0]))
        if periods > 1:
            values, chances = _total(values, chances, whole, periods)
        ratio = terms.costs.ratio
        place = (np.cumsum(chances, axis=1) < reachable(ratio)[:, None] - 1e-11).sum(axis=1)
        level = values[np.arange(len(values)), place.clip(max=values.shape[1] - 1)]
        if self.starts_without_sales:
            is_blind = ~anywhere((sales > 0) | ~sold_out)
            level = np.where(is_blind, at_first, level)
            whole = np.where(is_blind, self.whole, whole)
        return situation.up_to(level * (ratio > 0), whole=whole)

    def objection(self, typical: Situation) -> str | None:
        is_part = not typical.terms.carries_over and typical.terms.horizon[0] % 1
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


class Gradient(FromPriorMean):
    """Online gradient descent on the order-up-to level z, after Huh and Rusmevichientong (2009).

        z ← max(z + ȳ · (α if the level ran out, else α − 1) / (max(α, 1 − α) · √t), 0)

    t counts the steps. A level ran out if the sales of the last
    horizon reached it, which sales alone can tell. Both the first level and ȳ are the mean demand
    over the horizon, as the sample has it or else the prior; ȳ is at least 1 for whole units.
    """

    def propose(self, situation: Situation) -> Proposal:
        sales, terms = situation.panel.sales, situation.terms
        ratio, span = terms.costs.ratio[0], int(np.ceil(terms.horizon[0]))
        first = situation.panel.periods - situation.step
        mean = sales[:, :first].mean(axis=1) if first else np.full(len(sales), self.prior_mean)
        level = terms.horizon * np.maximum(mean, 0)
        scale = np.maximum(level, self.whole) / max(ratio, 1 - ratio)
        running = np.cumsum(np.pad(sales[:, first:].T, ((1, 0), (0, 0))), axis=0)
        for step, sold in enumerate(running[span:] - running[:-span], 1):
            ran_out = sold >= level * (1 - 1e-9) - 1e-9
            level = np.maximum(level + scale * (ran_out - (1 - ratio)) / np.sqrt(step), 0)
        return situation.up_to(level, whole=self.whole)

    def objection(self, typical: Situation) -> str | None:
        return None if typical.periods else "it learns from its own orders, so it needs periods"
