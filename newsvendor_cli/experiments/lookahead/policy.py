"""The Bayesian policy that looks beyond the coming period, to the end of the run.

Where leftovers are lost, more stock shows more of demand, so it orders at least the myopic order.
Where stock carries over and all demand is seen, it may order less, so as not to be left with stock
when demand proves low.
"""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.exponential import ExponentialModel
from newsvendor_cli.core.models.poisson import PoissonModel, gamma_posterior
from newsvendor_cli.experiments.lookahead import carried, exponential, gamma_table, tree
from newsvendor_cli.loop.policy import Proposal, Situation
from newsvendor_cli.loop.recommended import Recommended


@dataclass(frozen=True)
class Lookahead(Recommended):
    """It starts from the myopic order, and keeps that wherever nothing can be gained."""

    def propose(self, situation: Situation) -> Proposal:
        myopic, orderer = super().propose(situation), situation.orderer
        if isinstance(orderer, RepeatedOrder):
            order = self._with_stock_carried(situation, orderer)
        elif situation.periods_left > 1 and _is_censored(situation) and orderer.costs.ratio[0] > 0:
            order = self._to_learn(situation, np.nan_to_num(myopic.order))
        else:
            order = None
        if order is None:
            return myopic
        return Proposal(np.where(np.isnan(myopic.order), np.nan, order), myopic.step)

    def objection(self, typical: Situation) -> str | None:
        assert self.forecaster
        model, orderer = self.forecaster.model, typical.orderer
        if not (orderer.carries_over or (typical.ordering_periods and _is_censored(typical))):
            return super().objection(typical)
        rules = orderer.rules
        if orderer.costs.floor.any():
            return "it weighs costs, so it cannot aim at a service_level"
        if rules.min_order.any() or not np.isnan(rules.pack_size).all():
            return "it cannot take pack_size or min_order"
        if isinstance(orderer, RepeatedOrder):
            return carried.objection(model, typical, orderer) or super().objection(typical)
        if rules.fixed_cost.any():
            return "it takes a fixed_cost only where stock carries over"
        if type(model) not in (PoissonModel, ExponentialModel):
            return "it can value what a sale will teach only under model poisson or exponential"
        return super().objection(typical)

    def _to_learn(self, situation: Situation, myopic: Floats) -> Floats | None:
        """Return the orders where leftovers are lost and stock-outs hide demand."""
        assert self.forecaster
        assert situation.forecast
        model, panel = self.forecaster.model, situation.panel
        ratio, left = float(situation.orderer.costs.ratio[0]), situation.periods_left
        is_timed = panel.sold_out_at is not None
        if isinstance(model, ExponentialModel):
            # Demand that flows evenly is known in full once the time of the stock-out is.
            return (
                None if is_timed else exponential.best_orders(*model.posterior(panel), ratio, left)
            )
        periods = left + situation.orders_so_far
        if not is_timed and periods <= tree.MOST_PERIODS:
            exact = tree.best_orders(panel, model.prior, ratio, left)
            if exact is not None:
                return exact
        table = gamma_table.solved(ratio, is_timed, periods)
        belief = gamma_posterior(panel, model.prior)
        return table.best_orders(*belief, situation.forecast.demand, myopic, left)

    def _with_stock_carried(self, situation: Situation, orderer: RepeatedOrder) -> Floats | None:
        assert self.forecaster
        shape, rate = gamma_posterior(situation.panel, self.forecaster.model.prior)
        left = situation.periods_left
        return carried.best_orders(shape, rate[0], orderer, left, left + situation.orders_so_far)


def _is_censored(situation: Situation) -> bool:
    return situation.panel.sold_out is not None
