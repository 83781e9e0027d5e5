"""Goals other than expected profit: a fill rate, and the mean profit of the worst outcomes.

The latter is the conditional value at risk (CVaR) of Rockafellar and Uryasev (2000). The order
that maximises it is that of Gotoh and Takano (2007), "Newsvendor solutions via conditional
value-at-risk minimization". Arrays have shape (items,).
"""

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask, aligned
from newsvendor_cli.core.demand.protocol import TIE, Demand, StockOutcome
from newsvendor_cli.core.search import first_true_of_all
from newsvendor_cli.core.terms import Costs

_MOST_STEPS = 200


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


def stock_for_cvar(demand: Demand, costs: Costs) -> Floats:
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
    gain = worth(demand, costs, up) - worth(demand, costs, down)
    return np.where(gain <= TIE * (a + costs.penalty) * stock, down.stock, up.stock)


def worth(demand: Demand, costs: Costs, stocked: StockOutcome) -> Floats:
    """What the order maximises, up to a constant and the fixed cost. It is concave in stock."""
    averse = ~np.isnan(costs.cvar)
    if not averse.any():
        return costs.margin(stocked)
    return np.where(averse, cvar_profit(demand, costs, stocked), costs.margin(stocked))


def cvar_profit(demand: Demand, costs: Costs, stocked: StockOutcome) -> Floats:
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
