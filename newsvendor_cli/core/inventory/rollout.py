"""What today's order costs in all when goods expire, found by trying it on simulated paths.

Each order is followed by a capped base-stock rule until its effect has died away. The rule has the
level of `Ageing` or, where that formula is rough, the best level and cap of a short search. All
the orders meet the same demand, so the differences between their costs are far more exact than the
costs. This is one step of policy improvement: it sees the ages of the stock, of which the rule
knows nothing.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.inventory.clock import DeliveryClock
from newsvendor_cli.core.inventory.cost_to_go import look_ahead
from newsvendor_cli.core.inventory.curve import Curve
from newsvendor_cli.core.inventory.economics import Economics
from newsvendor_cli.core.inventory.lead_times import drawn_lead_times
from newsvendor_cli.core.inventory.simulation import CappedBaseStock, StockSimulation
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.core.paths import ComingDemand, EvenPaths, uniform_points
from newsvendor_cli.core.stock import Stock

LONGEST_SIMULATED = 60
"""The longest shelf life that is simulated, in periods. The work grows with its square."""
_SHORT_LIFE = 5
_PATHS, _PATHS_IF_SHORT_LIVED = 128, 512
"""A longer life makes each path dearer, and the cost flatter around the best order."""
_FEW = 4
"""The rule, and orders far from the best, get one in this many of the paths."""
_AFTERMATH = 4
"""The cycles that are scored after today's order has expired."""
_RULE_CYCLES = 12
"""The least cycles over which rules are compared."""
_LEVELS = (-1, -0.5, 0, 0.5, 1)
"""The levels that are tried, in standard deviations of demand from the first guess."""
_CAPS = ((0, 1.25), (0.5, 1.25), (0.5, 1), (1, 1), (1, 0.75), (1, 0.5))
"""The rules that are tried next: a rise in the level, and a cap in means of a cycle's demand."""
_LOTS = (0.5, 0.75, 1.25, 1.5)
"""Or, with a fixed cost, these multiples of the first guess at a lot."""
_SPACING = 0.4
"""The distance between the orders that are tried, in standard deviations of a cycle's demand."""
_NO_CAP = 1e30
_MOST_MOVES = 40
_BLOCK = 1 << 22  # steps × paths × items at a time
_POINTS = 7


class Rollout:
    """The cost and the waste of any order. Its arrays mean something only for `wanted` items."""

    def __init__(
        self,
        coming: ComingDemand,
        terms: InventoryTerms,
        stock: Stock,
        costs: Economics,
        wanted: Mask,
        guess: "Guess",
        seed: int,
    ) -> None:
        """All the arguments but `seed` have an entry for each item."""
        self._terms, self._stock, self._costs, self._seed = terms, stock, costs, seed
        clock = DeliveryClock(terms.lead_time)
        life = np.where(wanted, stock.shelf_life, 1).astype(np.int64)
        lead, review, has_lots = clock.lead_steps, terms.review_period, costs.in_lots
        lasting = life + np.maximum(_AFTERMATH * review, 2 * life * has_lots)
        settled = life + np.maximum(_RULE_CYCLES // review, 2) * review + life * (1 + 2 * has_lots)
        searched = (life <= _SHORT_LIFE) | (stock.freshest_first > 0) | has_lots
        settled = np.where(searched, settled, 0)
        longest = int((2 * lead + review + np.maximum(lasting, settled))[wanted].max())
        reach = np.floor(look_ahead(terms))
        paths = EvenPaths(clock.demand(coming), lead + review + 1, longest, reach, wanted)

        tables = np.zeros((3, len(wanted), _POINTS))
        tables[0] = np.arange(_POINTS)
        kinds = np.c_[lead, review, life, lasting, settled, terms.varies]
        distinct, which = np.unique(kinds[wanted], axis=0, return_inverse=True)
        for number, (lead_steps, _, own_life, span, rule_span, _) in enumerate(distinct.tolist()):
            steps = lead_steps + span
            count = _PATHS_IF_SHORT_LIVED if own_life <= _SHORT_LIFE else _PATHS
            alike, size = np.flatnonzero(wanted)[which == number], _BLOCK // (count * steps) + 1
            for rows in np.split(alike, range(size, len(alike), size)):
                scale = _Scale.of(paths, rows, lead_steps, review[rows[0]], own_life)
                rule = CappedBaseStock(
                    guess.level[rows], np.full(len(rows), _NO_CAP), np.zeros(len(rows))
                )
                if rule_span:
                    long_run = self._simulation(
                        paths, rows, scale, lead_steps + rule_span, count // _FEW
                    )
                    rule = _best_rule(long_run, scale, rule.level, guess.holding[rows])
                simulation = self._simulation(paths, rows, scale, steps, count)
                tables[:, rows] = _tried_orders(simulation, rule, scale, guess.order[rows])
        orders, cost, waste = tables
        self.cost, self.waste = Curve(orders, cost), Curve(orders, waste)
        self.cheapest = np.take_along_axis(orders, cost.argmin(axis=1)[:, None], axis=1)[:, 0]
        """The best of the orders that were tried, but for the fixed cost."""

    def _simulation(
        self, paths: EvenPaths, rows: Ints, scale: "_Scale", steps: int, count: int
    ) -> StockSimulation:
        terms = self._terms.rows(rows)
        clock, lead_times = DeliveryClock(terms.lead_time), None
        lead, review = int(clock.lead_steps[0]), int(terms.review_period[0])
        if terms.varies.any():
            chances = uniform_points(steps, count, self._seed + 1)
            shuffled = np.random.default_rng(self._seed).permuted(chances, axis=1)
            times = drawn_lead_times(terms, np.broadcast_to(shuffled, (len(rows), steps, count)))
            delay = times - terms.lead_time[:, None, None]
            lead_times = (lead + delay).clip(0, steps).astype(np.float32)
        return StockSimulation(
            lead,
            review,
            clock.stock(self._stock.rows(rows).within(steps + 1)),
            self._costs.rows(rows),
            terms.backorders,
            paths.whole[rows],
            scale.covered_growth,
            scale.cycle_growth,
            paths.demand(rows, steps, count, self._seed),
            lead_times,
        )


class Guess(NamedTuple):
    """Where the searches start, for each item."""

    level: Floats
    holding: Floats
    """A holding cost that allows for waste, from which the first lot is worked out."""
    order: Floats
    """The order that a target asks for, which the search then stays at; NaN with no target."""


class _Scale(NamedTuple):
    """The size of each item's demand, in which the searches measure their moves."""

    life: int
    cycle_mean: Floats
    cycle_sd: Floats
    covered_sd: Floats
    covered_growth: Floats
    cycle_growth: Floats

    @classmethod
    def of(cls, paths: EvenPaths, rows: Ints, lead: int, review: int, life: int) -> "_Scale":
        so_far = np.cumsum(np.pad(paths.means[rows], ((0, 0), (1, 0))), axis=1)
        covered = so_far[:, lead + review :] - so_far[:, : -lead - review]
        cycle = so_far[:, lead + review :] - so_far[:, lead:-review]
        usual_cycle = np.maximum(cycle[:, : life + review].mean(axis=1), 1e-9)
        usual_covered = np.where(covered[:, 0] > 0, covered[:, 0], usual_cycle)
        dispersion = paths.dispersion[rows]
        return cls(
            life,
            usual_cycle,
            np.sqrt(dispersion * usual_cycle) + usual_cycle / 100,
            np.sqrt(dispersion * usual_covered) + usual_covered / 100,
            covered / usual_covered[:, None],
            cycle / usual_cycle[:, None],
        )


def _best_rule(
    simulation: StockSimulation, scale: _Scale, level: Floats, holding: Floats
) -> CappedBaseStock:
    """Try some levels with no cap, and then some caps or lots with the best of those."""
    costs, items = simulation.costs, np.arange(len(level))
    stride = np.where(simulation.whole, np.maximum(scale.covered_sd, 2), scale.covered_sd)
    economic_lot = np.sqrt(2 * costs.fixed * scale.cycle_mean / (holding * simulation.review))
    no_cap, has_lots = np.full(len(level), _NO_CAP), costs.fixed > 0
    best = CappedBaseStock(level, no_cap, np.maximum(economic_lot - scale.cycle_mean, 0))
    least_cost = np.full(len(level), np.inf)
    once_settled = floats(np.arange(simulation.demand.shape[1]) >= simulation.lead + scale.life)

    def keep_if_better(rule: CappedBaseStock) -> None:
        nonlocal best, least_cost
        cost = simulation.run(items, rule, None, once_settled).cost.mean(axis=1)
        wins, least_cost = cost < least_cost, np.minimum(cost, least_cost)
        best = CappedBaseStock(
            *(np.where(wins, new, vars(best)[name]) for name, new in vars(rule).items())
        )

    first = best
    for move in _LEVELS:
        keep_if_better(replace(first, level=level + move * stride))
    uncapped = best
    if not has_lots.all():
        for rise, cap in _CAPS:
            capped = np.where(has_lots, no_cap, cap * scale.cycle_mean)
            level = uncapped.level + rise * stride * ~has_lots
            keep_if_better(replace(uncapped, level=level, cap=capped))
    if has_lots.any():
        uncapped = best
        for multiple in _LOTS:
            lot = np.maximum(multiple * economic_lot - scale.cycle_mean, 0)
            keep_if_better(replace(uncapped, lot=lot))
    return best


def _tried_orders(
    simulation: StockSimulation, rule: CappedBaseStock, scale: _Scale, asked: Floats
) -> Floats:
    """Return the orders, their costs and their waste, each by item and point.

    Three neighbouring orders move downhill from the rule's own until the middle one is the
    cheapest. Four more, down to none and far above, give the curve that a budget needs.
    """
    costs, items = simulation.costs, np.arange(len(asked))
    few, weights = simulation.batches // _FEW, _fading(simulation, scale.life)

    def tried(on: StockSimulation, rows: Ints, orders: Floats) -> Floats:
        """By item: the order, its cost and waste, and those on the first few paths."""
        outcome = on.run(rows, rule.rows(rows), orders, weights)
        figures = [each[:, :batches].mean(axis=1) for batches in (None, few) for each in outcome]
        return np.array([orders, *figures])

    spacing = _SPACING * scale.cycle_sd
    unit = np.where(costs.step > 0, costs.step, spacing)
    spacing = np.maximum(np.rint(spacing / unit), 1) * unit
    own = simulation.order(rule, simulation.stock.position[:, None], 0)[:, 0]
    own = np.maximum(own, np.maximum(rule.lot, costs.least) * costs.in_lots)
    middle = np.maximum(np.rint(np.where(np.isnan(asked), own, asked) / unit) * unit, spacing)
    near = np.stack([tried(simulation, items, middle + k * spacing) for k in (-1, 0, 1)], axis=2)
    for _ in range(_MOST_MOVES):
        orders, cost = near[0], near[1]
        down = (cost[:, 0] < cost[:, 1]) & (orders[:, 0] > 0)
        up = (cost[:, 2] < cost[:, 1]) & ~down
        if not (rows := np.flatnonzero((down | up) & np.isnan(asked))).size:
            break
        further = np.where(down, np.maximum(orders[:, 0] - spacing, 0), orders[:, 2] + spacing)
        new = tried(simulation, rows, further[rows])[:, :, None]
        near[:, rows] = np.where(
            down[rows, None],
            np.concatenate([new, near[:, rows, :2]], axis=2),
            np.concatenate([near[:, rows, 1:], new], axis=2),
        )

    def beside(point: int, orders: Floats) -> Floats:
        """Try far orders on the few paths, against one of the three on the same paths."""
        far = tried(simulation.on_first(few), items, orders)
        return np.array([orders, *(far[3:] - near[3:, :, point] + near[1:3, :, point])])

    lowest, highest = near[0, :, 0], near[0, :, 2]
    ample = np.maximum(highest, scale.cycle_mean) + 4 * spacing
    vast = 2 * ample + scale.cycle_mean * scale.life / simulation.review
    between = np.maximum(lowest - 3 * spacing, lowest / 2)
    below = np.stack([beside(0, 0 * lowest), beside(0, between)], axis=2)
    above = np.stack([beside(2, ample), beside(2, vast)], axis=2)
    # Where the three begin at no order, the two points below only carry on their first span.
    span = (near[:3, :, 1] - near[:3, :, 0])[:, :, None]
    below = np.where(lowest[:, None] > 0, below, near[:3, :, :1] - span * np.array([2, 1]))
    table = np.concatenate([below, near[:3], above], axis=2)
    table[1] = _rising_outwards(table[0], table[1])
    return table


def _fading(simulation: StockSimulation, life: int) -> Floats:
    """Return the weight of each step's cost. After today's order has expired, it fades evenly.

    An abrupt end would favour whichever order happens to put the next lot or expiry beyond it.
    """
    steps = np.arange(simulation.demand.shape[1])
    weights = np.interp(steps, [simulation.lead + life - 1, len(steps)], [1, 0])
    return weights * ((steps >= simulation.lead) | (simulation.lead_times is not None))


def _rising_outwards(orders: Floats, cost: Floats) -> Floats:
    """Keep the chance errors of the far orders from making a second valley."""
    slope = np.diff(cost) / np.diff(orders)
    slope[:, 2::-1] = np.minimum.accumulate(slope[:, 2::-1], axis=1)
    slope[:, 3:] = np.maximum.accumulate(slope[:, 3:], axis=1)
    return np.cumsum(np.pad(slope * np.diff(orders), ((0, 0), (1, 0))), axis=1)
