"""The contract of a policy, from evidence and stock to a proposed order, and the usual policies."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pkgutil import resolve_name
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.catalogue.chain import Chain
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.catalogue.offer import Claims, ItemOffer, demand_covered
from newsvendor_cli.catalogue.orders import offer
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Mask, anywhere, floats
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model, exchangeable
from newsvendor_cli.core.models.observed import Observed, unflagged
from newsvendor_cli.core.notes import Note, Notes, applying, noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.terms import in_packs, tidy
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.registry import RULES, parsed

RECENT_PERIODS = 13
"""The mean sales of so many last periods are one period of cover."""
_BY_CHANCE = ("always_sold_out", "needs_a_sale")
"""The reasons for no order that only some histories of a truth give."""


class Proposal(NamedTuple):
    """What a policy would order for a chunk of items, before any limit that they share."""

    order: Floats
    """NaN for an item that the policy has no answer for."""
    step: ArrayLike = 0
    """The step between feasible orders, to which a budget rounds; 0 for any amount."""
    unanswered: Notes = ()
    """Why it has no answer for some items."""
    offer: ItemOffer | None = None
    """What any other order would be worth. With this, the orders under a shared limit are the best
    ones within it. Without, they are these orders scaled down."""
    claims: Callable[[], Claims] = Claims
    """Works out the profit and the service that the policy expects of its own orders."""


class Situation(NamedTuple):
    """All that a policy may know about a chunk of items when it orders."""

    panel: Panel
    """The sales so far. A row is blank for an item that has not yet appeared."""
    forecast: Forecast | None
    """Demand over the horizon, if the policy has a model."""
    terms: ItemTerms
    """The costs, the horizon and the ordering rules, with the stock that this policy now has."""
    step: int = 0
    """In an experiment over many periods, how many of them have passed."""
    periods: int = 0
    """How many that experiment has; 0 in any other run."""

    @property
    def periods_left(self) -> int:
        """The ordering periods to come, this one among them."""
        return self.periods - self.step if self.periods else 1

    @property
    def position(self) -> Floats:
        """The inventory position, without the open orders that are due after the horizon."""
        return self.terms.stock.position_within(self.terms.horizon)

    def up_to(self, level: Floats | float, *, whole: ArrayLike = True) -> Proposal:
        """Propose the least order that raises the inventory position to `level`.

        It is rounded up to packs and to the minimum order and, for an item with no pack size, to
        units where `whole` holds. It keeps within the buyer's bounds, and takes a price break
        that costs less in all.
        Where `level` is NaN there is no answer.
        """
        rules, need = self.terms.rules, tidy(level - self.position)
        step = np.where(np.isnan(rules.pack_size), whole, rules.pack_size)
        order = np.where(np.isnan(need), np.nan, rules.rounded_up(need, step))
        most = self.terms.largest_order(
            self.terms.stock.position, step, rules.min_order, self._covered()
        )
        order = self.terms.breaks.more_for_less(np.minimum(order, most), step, most)
        return Proposal(order * self.terms.due, step)

    @property
    def recent(self) -> Panel:
        """The last `RECENT_PERIODS` of the sales."""
        return self.panel.span(max(self.panel.periods - RECENT_PERIODS, 0), self.panel.periods)

    def _covered(self) -> Floats:
        """Return the demand of `max_cover` periods: by the forecast, or else by recent sales."""
        limited = np.isfinite(self.terms.max_cover)
        if not limited.any():
            return floats(np.inf)
        if self.forecast and not self.terms.network:
            return demand_covered(self.terms, self.forecast)
        rate = np.nan_to_num(Observed.of(unflagged(self.recent)).rate)
        return np.where(limited, np.where(limited, self.terms.max_cover, 0) * rate, np.inf)


@dataclass(frozen=True)
class Policy(PerItem, ABC):
    """A way of ordering. It must be picklable, and any array in it is by item."""

    name: str = field(kw_only=True)
    model: Model | None = field(default=None, kw_only=True)
    """Policies with equal models share each forecast."""
    classical: bool = field(default=False, kw_only=True)
    """In an experiment, whether to take the model's most likely parameters as the truth."""

    uses_forecast: ClassVar[bool] = False
    """Whether, when it is chosen by name, it is given the run's model."""

    @property
    def takes_prior(self) -> bool:
        """Whether a prior on demand would change its orders."""
        return self.model is not None and self.model.takes_prior and not self.classical

    @property
    def starts_without_sales(self) -> bool:
        """Whether it can order before it has seen any period."""
        return self.takes_prior and bool(self.model and self.model.prior.proper)

    def forecast(self, panel: Panel, terms: ItemTerms) -> Forecast:
        """Fit the model to these items alone, and forecast them."""
        model = self.model
        assert model
        panel, horizon = model.evidence(panel), np.broadcast_to(terms.horizon, len(panel))
        if not self.classical:
            return model.fit(panel).predict(panel, horizon, reach=terms.reach)
        forecast = model.classical(panel, horizon)
        return exchangeable(forecast, horizon, lambda time: model.classical(panel, time).demand)

    @abstractmethod
    def propose(self, situation: Situation) -> Proposal: ...

    def objection(self, typical: Situation) -> str | None:
        """Say why it cannot take made-up histories like this one, so that a run can be refused."""
        return None


@dataclass(frozen=True)
class Recommended(Policy):
    """The order of `solve`, `plan` or `reorder`, under its model's forecast."""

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
        forecast = replace(self, classical=False).forecast(typical.panel, typical.terms)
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


def policy_class(name: str) -> type[Policy]:
    """Return that of a rule or, for any other name, of the recommended orders."""
    rule = RULES.get(parsed(name)[0])
    return resolve_name(f"{__package__}.{rule.where}") if rule else Recommended


def named_policy(name: str, model_of: Callable[[str], Model], items: ItemSettings) -> Policy:
    """`model_of` is asked, with that name, only if the policy needs a forecast."""
    policy, arguments = policy_class(name), list[Floats | float](parsed(name)[1])
    if name == "levels":
        arguments = [items.in_row("reorder_point"), items.in_row("order_up_to")]
        if np.isnan(sum(arguments)).all():
            raise InputError(
                "The policy levels needs the columns reorder_point and order_up_to, in the "
                "--items of a replay. The output of reorder has both."
            )
    return policy(*arguments, name=name, model=model_of(name) if policy.uses_forecast else None)
