"""The policy that knows the truth, which regret is measured against."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.plan import SingleOrder
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.models.known import FAMILIES
from newsvendor_cli.core.terms import Costs
from newsvendor_cli.experiments.truth import Sample, Truth
from newsvendor_cli.experiments.value_iteration import BestOrders, Unsolved, best_orders
from newsvendor_cli.loop.policy import Policy, Proposal, Situation


@dataclass(frozen=True)
class Optimal(Policy):
    """The orders with the least cost under the true demand, whatever service level was asked for.

    Where stock carries over, that is the least cost a period in the long run.
    """

    truth: Truth
    is_base_stock: bool = False
    """Whether it is best to order up to the critical ratio's quantile in every period."""
    table: BestOrders | None = None
    inexact: str = ""
    """If the optimum is out of reach: why. The orders are then `reorder`'s for the true demand."""
    means: Floats | None = None
    """By replication and period of the run, or one for all periods; None for the stated mean."""

    starts_without_sales = True

    @classmethod
    def solved(cls, truth: Truth, orderer: Orderer) -> Self:
        """Find the best orders by the cheapest method that is exact, if there is one."""
        policy = cls(truth, name="optimal")
        if not isinstance(orderer, RepeatedOrder):
            return policy
        if truth.drift:
            return replace(policy, inexact="the true mean drifts")
        if _is_myopic(orderer) and (FAMILIES[truth.family].sums or orderer.horizon[0] == 1):
            return replace(policy, is_base_stock=True)
        if truth.mean_sd:
            return replace(policy, inexact="each replication has its own true mean")
        if not truth.whole:
            return replace(policy, inexact="demand is not in whole units")
        try:
            return replace(policy, table=best_orders(truth, orderer))
        except Unsolved as reason:
            return replace(policy, inexact=str(reason))

    def told(self, sample: Sample, periods: range) -> Self:
        """Return this policy, knowing the true means of the sample's replications."""
        means = [sample.means_after(n) for n in (periods if self.truth.drift else periods[:1])]
        return self if means[0] is None else replace(self, means=np.array(means).T)

    def propose(self, situation: Situation) -> Proposal:
        orderer = _without_targets(situation.orderer)
        if self.table:
            return Proposal(self.table.at(orderer.stock))
        means = None
        if self.means is not None:
            means = self.means[:, min(situation.orders_so_far, self.means.shape[1] - 1)]
        items = max(len(orderer.stock.position), 1 if means is None else len(means))
        forecast = self.truth.forecast(orderer.horizon, means, items)
        if self.is_base_stock:
            ratio = orderer.costs.ratio
            level = forecast.demand.quantile(ratio).stock if ratio[0] > 0 else -np.inf
            return situation.up_to(level, whole=False)
        lines = orderer.lines(forecast)
        return Proposal(lines.own, claims=partial(lines.claims, lines.own))


def is_plain(orderer: RepeatedOrder) -> bool:
    """Say whether the inventory position is all that matters, with an order in every period."""
    terms = orderer.terms
    is_irregular = terms.varies | (terms.lead_time % 1 > 0) | (terms.review_period > 1)
    return not (is_irregular | terms.sampled | terms.perishable).any()


def _is_myopic(orderer: RepeatedOrder) -> bool:
    """Say whether, with demand known, each order need only look as far as its own period.

    That is so when any amount can be ordered each period for nothing, nothing expires, and no
    sale can be lost while an order is on its way.
    """
    rules = orderer.rules
    in_lots = rules.fixed_cost.any() or rules.min_order.any() or not np.isnan(rules.pack_size).all()
    return is_plain(orderer) and not in_lots


def _without_targets(orderer: Orderer) -> Orderer:
    """Let the money decide, if there is any."""
    if isinstance(orderer, RepeatedOrder):
        return replace(orderer, terms=replace(orderer.terms, service_level=floats(np.nan)))
    costs = orderer.costs
    if isinstance(orderer, SingleOrder) and not np.isnan(costs.unit_profit).any():
        money = Costs.of(costs.unit_profit, costs.unit_loss, costs.penalty)
        return replace(orderer, unit_costs=money)
    return orderer
