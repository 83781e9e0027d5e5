"""The literature's rules for a single order from one sample."""

from functools import partial
from math import ceil

import numpy as np

from newsvendor_cli.catalogue.lines import Claims
from newsvendor_cli.core.demand.continuous import BetaPrime
from newsvendor_cli.core.demand.protocol import StockOutcome, reachable
from newsvendor_cli.loop.policy import Policy, Proposal, Situation


class SampleRule(Policy):
    """A rule for a sample of demand that was seen in full, with one horizon for all the items."""

    def objection(self, typical: Situation) -> str | None:
        if typical.orderer.carries_over:
            return "it knows nothing of stock that carries over (use kaplan-meier)"
        if typical.panel.sold_out is not None:
            fix = "give observe demand and no" if typical.ordering_periods else "remove"
            return f"it cannot take sold-out periods ({fix} censor_at, or use kaplan-meier)"
        return None


class SampleQuantile(SampleRule):
    """Sample average approximation: the ⌈mα⌉-th smallest of the m runs of T periods seen."""

    def propose(self, situation: Situation) -> Proposal:
        costs, sums = situation.orderer.costs, situation.panel.sales
        width = int(situation.orderer.horizon.item())
        if width > 1:
            running = np.cumsum(np.pad(sums, ((0, 0), (1, 0))), axis=1)
            sums = running[:, width:] - running[:, :-width]
        place = ceil(sums.shape[1] * reachable(costs.ratio)[0]) - 1
        order = np.maximum(np.partition(sums, place, axis=1)[:, place], 0) * (place >= 0)
        spare = order[:, None] - sums
        served, leftover = (spare >= 0).mean(axis=1), np.maximum(spare, 0).mean(axis=1)
        profit = costs.margin(StockOutcome(order, served, leftover))
        profit = profit - costs.penalty * sums.mean(axis=1)
        return Proposal(order, claims=partial(Claims, profit, served))

    def objection(self, typical: Situation) -> str | None:
        horizon = typical.orderer.horizon.item()
        if horizon % 1 or not 1 <= horizon <= typical.panel.periods:
            return "it needs a horizon of whole periods, and at least that many in the sample"
        return super().objection(typical)


class Scarf(SampleRule):
    """The best order against the worst demand with the sample's mean μ and s.d. σ.

        Q = μ + σ · (2α − 1) / (2·√(α·(1 − α))),  or 0 if α·μ² < (1 − α)·σ²

    It claims that worst case's profit, u·μ − σ·√(u·w), and no service.
    """

    def propose(self, situation: Situation) -> Proposal:
        costs, horizon = situation.orderer.costs, situation.orderer.horizon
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
    """Liyanage and Shanthikumar's rule: the multiple of Σx that is best for exponential demand.

        Q = Σx · ((1 − α)^(−1/(n + 1)) − 1)

    Over T periods the multiple is the quantile of BetaPrime(T, n + 1). It claims nothing.
    """

    def propose(self, situation: Situation) -> Proposal:
        panel, orderer = situation.panel, situation.orderer
        multiple = BetaPrime(orderer.horizon, panel.periods + 1, 1).quantile(orderer.costs.ratio)
        return Proposal(np.maximum(panel.sales.sum(axis=1), 0) * multiple.stock)


SAMPLE_RULES: dict[str, type[SampleRule]] = {
    "saa": SampleQuantile,
    "scarf": Scarf,
    "operational": Operational,
}
