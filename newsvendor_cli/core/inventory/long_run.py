"""The long-run cost of buying in lots, in closed form, to compare prices and suppliers by.

With mean demand μ a period, and lots of Q bought at the unit price c, a period costs about

    c·μ + K·μ / Q + √(ℓ² + (H·Q′/2)²) + w·μ·(Q / (μ·m) − 1)⁺

ℓ is the newsvendor's least cost against normal demand over L + R periods, and H = h·p / (h + p).
The root joins the two ends at which it is exact, no lots and no uncertainty (after Gallego, 1998).
Q′² = Q² − (μ·R)², since a review's own demand is a lot in any case. The last term is the part of a
lot that outlasts a shelf life of m periods.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.inventory.terms import Economics, InventoryTerms
from newsvendor_cli.core.prices import PriceBreaks


class Tier(NamedTuple):
    least: Floats
    """The quantity from which its price holds."""
    share: Floats
    """That price, as a share of the list price."""
    cost_a_period: Floats


def usual_tier(
    covered: Demand,
    terms: InventoryTerms,
    cost: Floats,
    breaks: PriceBreaks,
    shelf_life: Floats,
    year: float,
    most: Floats,
) -> Tier:
    """Return the best tier of prices to buy in.

    `covered` is the demand of L + R periods. A lot may last up to a `year`, and is at `most`
    so many units. Where holding has no cost to weigh, the tier is the one that a review's demand
    falls in, and only its price counts.
    """
    mean = np.nan_to_num(covered.mean, posinf=0)
    rate, step = np.maximum(mean / terms.horizon, 1e-9), terms.rules.step(covered)
    costs = Economics.of(terms, step, terms.rules.min_order, step)
    ratio = np.nan_to_num(costs.critical_ratio(terms), nan=0.9).clip(0.01, 0.9999)
    low, high = (covered.quantile(level).stock for level in special.ndtr([-1.5, 1.5]))
    holding = costs.holding + costs.waste / shelf_life * (costs.holding == 0)
    density = np.exp(-(special.ndtri(ratio) ** 2) / 2) / np.sqrt(2 * np.pi)
    newsvendor = holding / (1 - ratio) * density * np.nan_to_num(high - low) / 3
    carrying = np.maximum(holding * np.where(terms.backorders, ratio, 1), 1e-30)
    natural: Floats = rate * terms.review_period
    free_lot = np.maximum(np.sqrt(2 * costs.fixed * rate / carrying), np.fmax(natural, costs.least))

    share = breaks.tier_of(natural)[1] + np.zeros(len(mean))
    largest = np.minimum(np.fmax(rate * year, free_lot), most)
    least, lowest = np.zeros(len(mean)), np.where(terms.excess_costs, np.inf, cost * share * rate)
    for quantity, its_share in breaks.tiers():
        lot = np.maximum(free_lot, quantity)
        in_all = (cost * its_share + costs.fixed / lot) * rate
        in_all += np.hypot(newsvendor, carrying * np.sqrt(lot**2 - natural**2) / 2)
        in_all += costs.waste * np.maximum(lot / shelf_life - rate, 0)
        # A near tie goes to the break, as the exact programme can still pass it by.
        wins = terms.excess_costs & (in_all < lowest + newsvendor / 4) & (quantity <= largest)
        least, share, lowest = np.where(
            wins, np.broadcast_arrays(quantity, its_share, in_all), [least, share, lowest]
        )
    return Tier(least, share, lowest)
