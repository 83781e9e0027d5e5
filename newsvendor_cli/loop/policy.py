"""The contract that every way of ordering keeps: from evidence and stock to a proposed order."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.catalogue.offer import Claims, ItemOffer, demand_covered
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, aligned, floats
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.observed import Observed, unflagged
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.per_item import PerItem
from newsvendor_cli.core.terms import tidy

RECENT_PERIODS = 13
"""The mean sales of so many last periods are one period of cover."""


@dataclass(frozen=True, eq=False)
class Forecaster:
    """A model, and how it is used. Policies that hold the same one share each forecast."""

    model: Model
    classical: bool = False
    """Whether to take the most likely parameters as the truth."""
    ignores_stock_outs: bool = False
    """Whether to take sales as demand, even in a period that sold out."""

    def sees(self, panel: Panel) -> Panel:
        return unflagged(panel) if self.ignores_stock_outs else panel

    def forecast(self, panel: Panel, horizon: Floats, reach: Floats | None = None) -> Forecast:
        """Fit the model to these items alone, and forecast them."""
        panel, horizon = self.model.evidence(self.sees(panel)), np.broadcast_to(horizon, len(panel))
        if not self.classical:
            return self.model.fit(panel).predict(panel, horizon, reach=reach)
        found: dict[bytes, Forecast] = {}

        def over(length: Floats) -> Forecast:
            length = aligned(length, horizon)[0]
            if (key := length.tobytes()) not in found:
                found[key] = self.model.classical(panel, length)
            return found[key]

        # With the parameters taken as known, all coming periods are alike.
        return replace(over(horizon), window=lambda _, length: over(length).demand)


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
    """Demand over the horizon, if the policy has a forecaster."""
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
    forecaster: Forecaster | None = field(default=None, kw_only=True)

    uses_forecast: ClassVar[bool] = False
    """Whether, when it is chosen by name, it is given the run's forecaster."""

    @property
    def takes_prior(self) -> bool:
        """Whether a prior on demand would change its orders."""
        forecaster = self.forecaster
        return forecaster is not None and forecaster.model.takes_prior and not forecaster.classical

    @property
    def starts_without_sales(self) -> bool:
        """Whether it can order before it has seen any period."""
        return self.takes_prior and bool(self.forecaster and self.forecaster.model.prior.proper)

    @abstractmethod
    def propose(self, situation: Situation) -> Proposal: ...

    def objection(self, typical: Situation) -> str | None:
        """Say why it cannot take made-up histories like this one, so that a run can be refused."""
        return None
