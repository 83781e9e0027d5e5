"""The recommended orders, and the rules that buyers commonly order by."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from newsvendor_cli.catalogue.chain import Chain
from newsvendor_cli.catalogue.orders import offer
from newsvendor_cli.core.arrays import Floats, Mask, anywhere, floats
from newsvendor_cli.core.models.observed import Observed, unflagged
from newsvendor_cli.core.notes import Note, applying, noted
from newsvendor_cli.core.terms import in_packs, tidy
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.policy import Policy, Proposal, Situation

_BY_CHANCE = ("always_sold_out", "needs_a_sale")
"""The reasons for no order that only some histories of a truth give."""


@dataclass(frozen=True)
class Recommended(Policy):
    """The order of `solve`, `plan` or `reorder`, under its forecaster's forecast."""

    uses_forecast = True

    def propose(self, situation: Situation) -> Proposal:
        assert situation.forecast
        if situation.terms.network:
            chain = Chain(situation.terms, situation.forecast)
            network = chain.network
            step = np.where(network.buys, np.nan, chain.stores.step)
            step[network.buyers] = chain.purchases.step
            reasons = tuple(note.only(network.sells) for note in chain.stores.unanswered)
            return Proposal(chain.orders(), step, reasons, chain.purchases)
        best = offer(situation.terms, situation.forecast)
        order = best.where_answered(best.own)
        return Proposal(order, best.step, best.unanswered, best, partial(best.claims, best.own))

    def objection(self, typical: Situation) -> str | None:
        assert self.forecaster
        learner = replace(self.forecaster, classical=False)
        forecast = learner.forecast(typical.panel, typical.terms.horizon)
        reasons = [note for note in forecast.unanswered if note.code not in _BY_CHANCE]
        reasons += [note for note in forecast.notes if note.code == "fractional_sales"]
        return next((reason.text for reason in applying(reasons)), None)


@dataclass(frozen=True)
class Cover(Policy):
    """Order up to so many periods of recent mean sales. A warehouse counts those of its stores."""

    periods: float
    in_warehouse: float | None = None

    def propose(self, situation: Situation) -> Proposal:
        recent, network, periods = situation.recent, situation.terms.network, floats(self.periods)
        if self.in_warehouse is not None:
            if not network:
                raise InputError(f"{self.name} needs a warehouse. Give one, or just one number.")
            periods = np.where(network.buys, self.in_warehouse, periods)
        level = periods * Observed.of(unflagged(recent)).rate
        return situation.up_to(level, whole=~anywhere(recent.sales % 1 > 0))


@dataclass(frozen=True)
class OrderUpTo(Policy):
    """Order up to a quantile of the forecast of demand until the next order arrives."""

    level: float

    uses_forecast = True

    def propose(self, situation: Situation) -> Proposal:
        forecast = situation.forecast
        assert forecast
        assert forecast.window
        horizon = np.broadcast_to(situation.terms.horizon, len(situation.panel))
        demand = forecast.window(0 * horizon, horizon)
        unanswered = applying(forecast.unanswered)
        level = np.where(noted(unanswered, len(horizon)), np.nan, demand.quantile(self.level).stock)
        if network := situation.terms.network:  # a warehouse adds up its stores' own quantiles
            theirs = forecast.window(0 * horizon, horizon[network.buyers][network.group])
            known = network.sells & ~np.isnan(level)
            level[network.buyers] = network.total(theirs.quantile(self.level).stock, known)
        return situation.up_to(level, whole=demand.whole)._replace(unanswered=unanswered)


@dataclass(frozen=True)
class BaseStock(Policy):
    """Order up to a fixed level, but at most `cap` at a time."""

    level: float
    cap: float = np.inf

    starts_without_sales = True

    def propose(self, situation: Situation) -> Proposal:
        proposal = situation.up_to(self.level, whole=_in_units(situation, self.level))
        if np.isinf(self.cap):
            return proposal
        most = in_packs(floats(self.cap), floats(proposal.step), up=False)
        most = np.where(most >= situation.terms.rules.min_order, most, 0)
        return proposal._replace(order=np.minimum(proposal.order, most))


@dataclass(frozen=True)
class MinMax(Policy):
    """The (s, S) rule: at or below the reorder point, order up to the other level."""

    reorder_point: Floats | float
    order_up_to: Floats | float

    starts_without_sales = True

    def propose(self, situation: Situation) -> Proposal:
        point, top = self.reorder_point, self.order_up_to
        position = np.broadcast_to(tidy(situation.position), len(situation.panel))
        blank = np.isnan(floats(point + top))
        level = np.where(blank, np.nan, np.where(position <= point, top, position))
        reason = Note("bad_item_value", "its reorder_point or order_up_to is blank", blank)
        proposal = situation.up_to(level, whole=_in_units(situation, top))
        return proposal._replace(unanswered=applying([reason]))


def _in_units(situation: Situation, level: Floats | float) -> Mask:
    """Say for which items both this level and the recent sales are whole."""
    return (level % 1 == 0) & ~anywhere(situation.recent.sales % 1 > 0)
