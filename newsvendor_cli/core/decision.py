"""The newsvendor decision: the best single order, and the outcome of any order, for any demand.

Q units are stocked before demand D is known. A unit sold earns u and a unit left over loses w, so

    B(Q) = u·Q − (u + w)·E[(Q − D)⁺]

is greatest at the critical fractile, Q* = min{Q : F(Q) ≥ α} with α = u / (u + w) (Arrow, Harris
and Marschak, 1951). Numbers in brackets are equations of Muñoz and Muñoz's paper; docs/method.md
has the table of them. Arrays have shape (items,).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core import goals
from newsvendor_cli.core.arrays import Floats, Mask, aligned, floats
from newsvendor_cli.core.demand.discrete import Observations
from newsvendor_cli.core.demand.protocol import MOST_COUNTED, Demand, Learning, StockOutcome
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.core.search import first_true_of_all
from newsvendor_cli.core.terms import ROUNDING, Costs, Terms, in_packs
from newsvendor_cli.errors import InputError

FIGURES = (
    "order_up_to",
    "order",
    "expected_profit",
    "service_level",
    "fill_rate",
    "expected_leftover",
    "expected_lost_sales",
    "critical_ratio",
    "mean_demand",
)
"""The attributes of a `Decision` that every result reports."""
NEAR = 0.01
"""The share of the best profit that a near-best order may give up."""


@dataclass(frozen=True)
class Outcome:
    """What to expect from an order. A figure that is infinite or undefined is NaN."""

    demand: Demand
    terms: Terms
    order: Floats
    stocked: StockOutcome
    """Of the inventory position and the order together, Q."""

    @cached_property
    def mean_demand(self) -> Floats:
        mean, _ = aligned(self.demand.mean, self.stocked.stock)
        return np.where(np.isfinite(mean), mean, np.nan)

    @property
    def service_level(self) -> Floats:
        """P(D ≤ Q)."""
        return self.stocked.service

    @cached_property
    def expected_leftover(self) -> Floats:
        """E[(Q − D)⁺]."""
        return np.where(np.isnan(self.demand.mean), np.nan, self.stocked.leftover)

    @cached_property
    def expected_lost_sales(self) -> Floats:
        """E[(D − Q)⁺]."""
        return np.maximum(self.mean_demand - self.stocked.stock + self.expected_leftover, 0)

    @cached_property
    def fill_rate(self) -> Floats:
        """E[min(D, Q)] / E[D]."""
        mean = np.where(self.mean_demand > 0, self.mean_demand, np.nan)
        return np.clip((self.stocked.stock - self.expected_leftover) / mean, 0, 1)

    @property
    def _fixed_cost(self) -> Floats:
        return self.terms.rules.fixed_cost * (self.order > 0)

    @cached_property
    def expected_profit(self) -> Floats:
        """B(Q), less the penalty on mean demand and the fixed cost."""
        costs = self.terms.costs
        profit = costs.margin(self.stocked._replace(leftover=self.expected_leftover))
        penalty = np.where(costs.penalty > 0, costs.penalty * self.mean_demand, 0)
        return profit - penalty - self._fixed_cost + 0.0

    @cached_property
    def mismatch_cost(self) -> Floats:
        """E[u·(D − Q)⁺ + w·(Q − D)⁺]."""
        u, w = self.terms.costs.unit_profit, self.terms.costs.unit_loss
        return u * self.expected_lost_sales + w * self.expected_leftover

    @cached_property
    def cvar_profit(self) -> Floats:
        """The mean profit over the worst share `cvar` of outcomes, less the fixed cost."""
        profit = goals.cvar_profit(self.demand, self.terms.costs, self.stocked)
        return np.where(np.isnan(self.demand.mean), np.nan, profit) - self._fixed_cost + 0.0

    @cached_property
    def loss_probability(self) -> Floats:
        """P(profit < 0). Profit rises with demand up to the stock, then falls by the penalty."""
        costs, stock, fixed = self.terms.costs, self.stocked.stock, self._fixed_cost
        slope = costs.unit_profit - costs.penalty + costs.unit_loss
        peak = (costs.unit_profit - costs.penalty) * stock - fixed
        break_even = (costs.unit_loss * stock + fixed) / np.where(slope > 0, slope, np.nan)
        chance = self.demand.at(np.nan_to_num(break_even * (1 - 1e-12)) - 1e-200).service
        if (penalised := costs.penalty > 0).any():
            break_even = stock + np.maximum(peak, 0) / np.where(penalised, costs.penalty, np.nan)
            covered = self.demand.at(np.nan_to_num(break_even * (1 + 1e-12))).service
            chance = chance + np.where(penalised, 1 - covered, 0)
        return np.where(np.isnan(peak), np.nan, np.where(peak < 0, 1, chance))


@dataclass(frozen=True)
class Decision(Outcome):
    """The outcome of the best order."""

    order_up_to: Floats
    """The best stock Q*, before the stock on hand and the ordering rules."""

    @property
    def critical_ratio(self) -> Floats:
        costs = self.terms.costs
        return np.where(np.isnan(costs.unit_profit) & (costs.ratio == 0), np.nan, costs.ratio)

    @cached_property
    def order_below(self) -> Floats:
        """The least stock s with B(Q*) − B(s) ≤ C₀: below it, the fixed cost is worth paying."""
        demand, costs, best = self.demand, self.terms.costs, self.order_up_to
        fixed = np.where(costs.floor, 0, self.terms.rules.fixed_cost)
        if not fixed.any():
            return best

        def worth(stock: Floats) -> Floats:
            return goals.worth(demand, costs, demand.at(stock))

        enough = worth(best) - fixed - ROUNDING * (costs.unit_profit + costs.unit_loss) * best

        def suffices(stock: Floats) -> Mask:
            return (stock >= best) | ((fixed > 0) & (worth(stock) >= enough))

        return first_true_of_all(suffices, best, best / 8, demand.whole)


def evaluate(demand: Demand, terms: Terms, order: ArrayLike) -> Outcome:
    """Judge any order, on top of the stock on hand."""
    order = floats(order)
    return Outcome(demand, terms, order, demand.at(terms.stock.position + order))


def decide(demand: Demand, terms: Terms) -> Decision:
    """The feasible order with the highest expected profit; a tie goes to the smaller.

    With `cvar`, the highest mean over the worst outcomes. With a service level or a fill rate, the
    smallest feasible order that reaches it.
    """
    costs, held, rules = terms.costs, terms.stock.position, terms.rules
    best = best_stock(demand, costs)
    need = np.maximum(best.stock - held, 0)
    pack = rules.step(demand)
    above = rules.rounded_up(need, pack)
    if (above == best.stock).all() and not (held + rules.fixed_cost).any():
        return Decision(demand, terms, above, best, best.stock)

    # Profit is concave in stock, so only the feasible orders on either side of Q* can win.
    least = in_packs(rules.min_order, pack, up=True)
    below = np.where(need >= least, in_packs(need, pack, up=False), 0)
    order = np.zeros_like(above)
    stocked = demand.at(held + order)
    worth = goals.worth(demand, costs, stocked)
    for candidate in (below, above):
        rival = demand.at(held + candidate)
        rival_worth = goals.worth(demand, costs, rival) - rules.fixed_cost * (candidate > 0)
        slack = ROUNDING * (costs.unit_profit + costs.unit_loss) * rival.stock
        wins = (candidate > order) & ((rival_worth > worth + slack) | np.isnan(worth) | costs.floor)
        order, worth = np.where(wins, candidate, order), np.where(wins, rival_worth, worth)
        stocked = _where(wins, rival, stocked)
    return Decision(demand, terms, order, stocked, aligned(best.stock, order)[0])


def best_stock(demand: Demand, costs: Costs) -> StockOutcome:
    """Equations (8) and (9): the best stock Q*, unless another goal decides it.

    For demand on d₁ < d₂ < …, (8) finds the k with F(d_k) ≤ α ≤ F(d_k+1), and (9) takes whichever
    of the two earns more, or d_k in a tie. Since B(d_k+1) − B(d_k) has the sign of α − F(d_k), that
    is the smallest d with F(d) ≥ α, the quantile. Q* is 0 where α is 0 or the quantile negative.
    """
    filling, averse = ~np.isnan(costs.fill_rate), ~np.isnan(costs.cvar)
    ratio = np.where(filling, 0, costs.ratio)
    best = demand.quantile(np.where(ratio > 0, ratio, 0.5))
    none = (ratio <= 0) | (best.stock < 0)
    best = _where(none, demand.at(np.zeros(len(none))), best) if none.any() else best
    if filling.any():
        best = _where(filling, demand.at(goals.stock_for_fill_rate(demand, costs.fill_rate)), best)
    if averse.any():
        best = _where(averse, demand.at(goals.stock_for_cvar(demand, costs)), best)
    return best


def near_best(best: Outcome) -> tuple[Floats, Floats]:
    """The ends of the run of feasible orders around the best that earn within 1% of it."""
    demand, terms, costs = best.demand, best.terms, best.terms.costs
    order, profit, pack = aligned(best.order, best.expected_profit, terms.rules.step(demand))
    profit = np.where(costs.floor | ~np.isnan(costs.cvar), np.nan, profit)
    goal = profit - NEAR * np.abs(profit)
    least = in_packs(terms.rules.min_order, pack, up=True)
    step = np.where(pack > 0, pack, 1)
    # Where leftovers are free there is no upper end; where profit does not decide, no range.
    endless = np.isnan(profit) | (costs.unit_loss == 0) | costs.leftovers_free

    def order_at(steps: Floats) -> Floats:
        return np.where(steps > 0, np.maximum(in_packs(steps * step, pack, up=False), least), 0)

    def earns(steps: Floats) -> Mask:
        return evaluate(demand, terms, order_at(steps)).expected_profit >= goal

    here = np.where(pack > 0, np.rint(order / step), order)
    stride = np.maximum(here / 20, np.where(pack > 0, 1, 1e-6))
    low = first_true_of_all(lambda x: (x >= here) | earns(x), here, stride, pack > 0)
    past = first_true_of_all(lambda x: (x > here) & (endless | ~earns(x)), here, stride, pack > 0)
    high = np.where(pack > 0, past - 1, np.where(past > np.maximum(least, 1e-100), past, 0))
    low = np.where(low > 1e-100, low, 0)
    low, high = order_at(low), order_at(high)
    return np.where(np.isnan(profit), np.nan, low), np.where(endless, np.nan, high)


def value_of_data(best: Outcome, time: float) -> float:
    """The expected value of sample information (Raiffa and Schlaifer, 1961), for one item.

    That is E[max B(Q | new data)] − B(Q*), if the item is observed for this much more time. It is
    summed as each outcome's gain over today's order, so that nothing large cancels. Known demand
    gains nothing.
    """
    if time == 0 or not isinstance(best.demand, Learning):
        return 0.0
    if not np.isfinite(best.demand.mean[0]):
        return np.nan
    demands, chances = best.demand.after(time)
    informed, today = decide(demands, best.terms), evaluate(demands, best.terms, best.order)
    return float(np.sum(chances * np.maximum(informed.expected_profit - today.expected_profit, 0)))


@dataclass(frozen=True)
class Answer:
    """A decision, with the forecast's notes and the reason wherever there is no order."""

    decision: Decision
    notes: Notes = ()
    unanswered: Notes = ()
    simulated: bool | Mask = False

    def insist(self) -> "Answer":
        """Refuse the input if any item has no answer."""
        for reason in self.unanswered:
            which = f" for item {reason.items.argmax()}" if len(self.decision.order) > 1 else ""
            raise InputError(f"No order can be given{which}: {reason.text}.")
        return self


def answer(forecast: Forecast, terms: Terms) -> Answer:
    """Decide for every item. Only the notes that apply to some item are kept."""
    mean, costs = forecast.demand.mean, terms.costs
    endless = costs.leftovers_free & (not forecast.bounded)
    huge = np.isfinite(mean) & (mean > MOST_COUNTED) & forecast.demand.whole
    unanswered = (
        *forecast.unanswered,
        Note(
            "salvage_above_cost",
            "salvage is above cost, so no finite order is best (lower the salvage)",
            costs.unit_loss < 0,
        ),
        Note(
            "leftovers_free",
            "leftovers cost nothing and demand has no ceiling, so no finite order is best "
            "(give a unit_loss above 0, or a salvage below cost)",
            endless & (mean != 0) & (costs.unit_loss >= 0),
        ),
        Note(
            "demand_too_large",
            f"mean demand is over the limit of {MOST_COUNTED:g} units (shorten the horizon)",
            huge,
        ),
        Note(
            "goal_needs_a_mean",
            "demand is so uncertain that it has no finite mean, which target_fill_rate needs, and "
            "cvar too with a penalty (give more data or a prior)",
            ~np.isfinite(mean)
            & (~np.isnan(costs.fill_rate) | (~np.isnan(costs.cvar) & (costs.penalty > 0))),
        ),
    )
    finite = terms
    if (no_order := huge | endless).any():
        finite = replace(terms, costs=replace(costs, ratio=np.where(no_order, 0, costs.ratio)))
    decision = replace(decide(forecast.demand, finite), terms=terms)
    notes = (
        *forecast.notes,
        Note(
            "below_cost",
            "priced below cost, so nothing is ordered",
            (costs.unit_profit < 0) & ~costs.floor,
        ),
        Note(
            "largest_seen",
            "the stock covers the largest demand seen, so its 100% service is of the past alone: "
            "the next period beats the largest of n up to once in n + 1 times",
            isinstance(forecast.demand, Observations) & (decision.service_level >= 1),
        ),
        Note(
            "no_finite_mean",
            "demand is so uncertain that it has no finite mean, so the figures that rest on the "
            "mean are left out",
            ~np.isfinite(mean),
        ),
        Note("no_demand", "no demand is expected, so there is no fill rate", mean == 0),
    )
    return Answer(decision, applying(notes), applying(unanswered), forecast.simulated)


def _where(condition: ArrayLike, chosen: StockOutcome, other: StockOutcome) -> StockOutcome:
    return StockOutcome(*(np.where(condition, a, b) for a, b in zip(chosen, other, strict=True)))
