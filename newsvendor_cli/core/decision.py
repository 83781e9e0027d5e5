"""The newsvendor decision: the best single order, and the outcome of any order, for any demand.

Q units are stocked before demand D is known. A unit sold earns u and a unit left over loses w, so

    B(Q) = u·Q − (u + w)·E[(Q − D)⁺]

is greatest at the critical fractile, Q* = min{Q : F(Q) ≥ α} with α = u / (u + w) (Arrow, Harris
and Marschak, 1951). Numbers in brackets are equations of Muñoz and Muñoz's paper; docs/method.md
has the table of them. Arrays have shape (items,).

The goal may instead be a fill rate, or the mean profit of the worst outcomes. That is the
conditional value at risk (CVaR) of Rockafellar and Uryasev (2000), and its best order is from Gotoh
and Takano (2007), "Newsvendor solutions via conditional value-at-risk minimization".
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Mask, aligned, floats
from newsvendor_cli.core.demand.discrete import Observations
from newsvendor_cli.core.demand.protocol import MOST_COUNTED, TIE, Demand, Learning, StockOutcome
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
_MOST_STEPS = 200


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
        profit = _cvar_profit(self.demand, self.terms.costs, self.stocked)
        return np.where(np.isnan(self.demand.mean), np.nan, profit) - self._fixed_cost + 0.0

    @cached_property
    def loss_probability(self) -> Floats:
        """P(profit < 0). Profit rises with demand up to the stock, then falls by the penalty."""
        costs, stock, fixed = self.terms.costs, self.stocked.stock, self._fixed_cost
        slope, peak = _sale_gain(costs), (costs.unit_profit - costs.penalty) * stock - fixed
        break_even = (costs.unit_loss * stock + fixed) / np.where(slope > 0, slope, np.nan)
        chance = self.demand.at(np.nan_to_num(break_even * (1 - 1e-12)) - 1e-200).service
        if (penalised := costs.penalty > 0).any():
            break_even = stock + np.maximum(peak, 0) / np.where(penalised, costs.penalty, np.nan)
            covered = self.demand.at(np.nan_to_num(break_even * (1 + 1e-12))).service
            chance = chance + np.where(penalised, 1 - covered, 0)
        return np.where(np.isnan(peak), np.nan, np.where(peak < 0, 1, chance))

    @cached_property
    def near_best(self) -> tuple[Floats, Floats]:
        """The ends of the run of feasible orders around this one that earn within 1% of it."""
        demand, terms, costs = self.demand, self.terms, self.terms.costs
        order, profit, pack = aligned(self.order, self.expected_profit, terms.rules.step(demand))
        profit = np.where(costs.floor | ~np.isnan(costs.cvar), np.nan, profit)
        goal = profit - NEAR * np.abs(profit)
        least = in_packs(terms.rules.min_order, pack, up=True)
        whole = pack > 0
        step = np.where(whole, pack, 1)
        # Where leftovers are free there is no upper end; where profit does not decide, no range.
        endless = np.isnan(profit) | (costs.unit_loss == 0) | costs.leftovers_free

        def order_at(steps: Floats) -> Floats:
            return np.where(steps > 0, np.maximum(in_packs(steps * step, pack, up=False), least), 0)

        def earns(steps: Floats) -> Mask:
            return evaluate(demand, terms, order_at(steps)).expected_profit >= goal

        here = np.where(whole, np.rint(order / step), order)
        stride = np.maximum(here / 20, np.where(whole, 1, 1e-6))
        low = first_true_of_all(lambda x: (x >= here) | earns(x), here, stride, whole)
        past = first_true_of_all(lambda x: (x > here) & (endless | ~earns(x)), here, stride, whole)
        high = np.where(whole, past - 1, np.where(past > np.maximum(least, 1e-100), past, 0))
        low, high = order_at(np.where(low > 1e-100, low, 0)), order_at(high)
        return np.where(np.isnan(profit), np.nan, low), np.where(endless, np.nan, high)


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
            return objective(demand, costs, demand.at(stock))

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
    worth = objective(demand, costs, stocked)
    for candidate in (below, above):
        rival = demand.at(held + candidate)
        rival_worth = objective(demand, costs, rival) - rules.fixed_cost * (candidate > 0)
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
        best = _where(filling, demand.at(stock_for_fill_rate(demand, costs.fill_rate)), best)
    if averse.any():
        best = _where(averse, demand.at(_stock_for_cvar(demand, costs)), best)
    return best


def stock_for_fill_rate(demand: Demand, target: Floats) -> Floats:
    """min{Q : E[min(D, Q)] ≥ target·E[D]}; 0 where the target is NaN or the mean is not finite.

    Expected sales are concave in Q with slope 1 − F(Q), so Newton's steps never overshoot.
    """
    wanted = np.maximum(np.nan_to_num(target * demand.mean, posinf=0), 0)
    # Rounding may not hide a tie in whole units, nor leave any other amount just short.
    enough = wanted * np.where(demand.whole, 1 - TIE, 1 + 1e-15)
    stock = np.zeros(len(wanted))
    for _ in range(_MOST_STEPS):
        here = demand.at(stock)
        short = enough - (stock - here.leftover)
        going = (short > 0) & (wanted > 0) & (here.service < 1)
        if not going.any():
            break
        step = (short + 1e-14 * wanted) / np.where(going, 1 - here.service, 1)
        stock = stock + going * np.where(demand.whole, np.ceil(step), step)
    return stock


def _stock_for_cvar(demand: Demand, costs: Costs) -> Floats:
    """The stock with the best mean profit over the worst share β of outcomes.

    Those outcomes are demand below L = F⁻¹(αβ) and above H = F⁻¹(1 − β + αβ), and the best stock
    earns the same at both:

        Q = (a·L + p·H) / (a + p)

    Each unit of demand earns a = u + w − p up to the stock, and loses the penalty p beyond it.
    """
    share, a = np.nan_to_num(costs.cvar, nan=1), np.fmax(_sale_gain(costs), 0)
    low = _quantile(demand, costs.ratio * share).stock
    if not costs.penalty.any():
        return np.maximum(low, 0) * (costs.ratio > 0)
    high = _quantile(demand, 1 - share + costs.ratio * share).stock
    stock = low + (high - low) * costs.penalty / np.maximum(a + costs.penalty, 1e-300)
    stock = np.maximum(stock, 0) * (costs.ratio > 0)
    down, up = (
        demand.at(np.where(demand.whole, side(stock), stock)) for side in (np.floor, np.ceil)
    )
    gain = objective(demand, costs, up) - objective(demand, costs, down)
    return np.where(gain <= TIE * (a + costs.penalty) * stock, down.stock, up.stock)


def objective(demand: Demand, costs: Costs, stocked: StockOutcome) -> Floats:
    """What the order maximises, up to a constant and the fixed cost. It is concave in stock."""
    averse = ~np.isnan(costs.cvar)
    if not averse.any():
        return costs.margin(stocked)
    return np.where(averse, _cvar_profit(demand, costs, stocked), costs.margin(stocked))


def _cvar_profit(demand: Demand, costs: Costs, stocked: StockOutcome) -> Floats:
    """The mean profit over the worst share β of outcomes, before the fixed cost.

    Profit falls short of its peak (u − p)·Q by S = a·(Q − D)⁺ + p·(D − Q)⁺. The mean of the worst
    S is t + E[(S − t)⁺] / β, where t is its quantile at 1 − β.
    """
    stock, share, a, penalty = aligned(stocked.stock, costs.cvar, _sale_gain(costs), costs.penalty)
    asked = ~np.isnan(share + a)
    share, a, penalty = np.where(asked, share, 1), np.nan_to_num(a), asked * penalty
    mean = np.where(np.isfinite(demand.mean), demand.mean, np.nan)

    def demands_at(shortfall: Floats) -> list[StockOutcome]:
        """At the two demands whose profit is this far below the peak."""
        reach = (np.minimum(shortfall / np.maximum(s, 1e-100), 1e100) for s in (a, penalty))
        return [
            demand.at(stock + side * by * (slope > 0))
            for side, by, slope in zip((-1, 1), reach, (a, penalty), strict=True)
        ]

    def is_beyond_quantile(shortfall: Floats) -> Mask:
        """Whether P(S > shortfall) ≤ β."""
        low, high = demands_at(shortfall)
        return (a > 0) * low.service + (penalty > 0) * (1 - high.service) <= share

    def lost_penalty(at: StockOutcome) -> Floats:
        """p·E[(D − x)⁺], at the stock x of this outcome."""
        return np.where(penalty > 0, penalty * np.maximum(mean - at.stock + at.leftover, 0), 0)

    shortfall = np.maximum(a, 0) * np.maximum(stock - _quantile(demand, share).stock, 0)
    if penalty.any():
        stride = (np.abs(a) + penalty) * (stock + 1) / 8
        searched = first_true_of_all(is_beyond_quantile, shortfall, stride, False)
        shortfall = np.where(penalty > 0, searched, shortfall)
    low, high = demands_at(shortfall)
    worst = shortfall + (a * low.leftover + lost_penalty(high)) / share
    if (a < 0).any():  # a sale earns less than a leftover, so the worst demands are the highest
        edge = _quantile(demand, 1 - share)
        within = stocked.leftover - edge.leftover - (1 - share) * (stock - edge.stock)
        over = np.where(stock > edge.stock, within, 0) / share
        falling = (a + penalty) * over + penalty * (edge.stock - stock) + lost_penalty(edge) / share
        worst = np.where(a < 0, falling, worst)
    return np.where(asked, (costs.unit_profit - penalty) * stock - worst, np.nan)


def _sale_gain(costs: Costs) -> Floats:
    """a = u + w − p: what one more unit of demand adds to profit while there is stock."""
    return costs.unit_profit + costs.unit_loss - costs.penalty


def _quantile(demand: Demand, level: Floats) -> StockOutcome:
    return demand.quantile(np.clip(level, 1e-14, 1 - 1e-14))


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
