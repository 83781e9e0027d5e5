"""What today's order costs in all when goods expire, found by trying it on simulated paths.

This is a rollout, or one step of policy improvement (Bertsekas, Tsitsiklis and Wu, 1997). Each
order is followed by a capped base-stock rule (Xin, 2021) until its effect has died away. The rule
has the level of `Ageing` or, where that formula is rough, the best level and cap of a short search.
All the orders meet the same demand, so the differences between their costs are far more exact than
the costs.

Time is in the steps of the `Timeline`.
"""

from typing import NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.compiled import (
    Record,
    Records,
    dense,
    inlined,
    kernel,
    records,
    subroutine,
)
from newsvendor_cli.core.inventory.ageing import Ageing
from newsvendor_cli.core.inventory.lead_times import Timeline, draw_in_sequence
from newsvendor_cli.core.inventory.terms import Economics
from newsvendor_cli.core.paths import LongPaths, normal_points
from newsvendor_cli.core.quantiles import Samples
from newsvendor_cli.core.stock import DUE, LOTS, WAIT, Shelf, advance

LONGEST_SIMULATED = 60
"""The longest shelf life that is simulated, in periods."""
_SHORT_LIFE = 5
_SHORT_LEAD = 2
_SHORT_PATH = 14
_PATHS = (512, 256, 128)
"""For a short life on short paths, for one on longer paths, and for a long life. The dearer a path
is, the flatter is the cost around the best order."""
_FEW = 4
"""The rule, and orders far from the best, get one in this many of the paths."""
_AFTERMATH = 4
"""The cycles that are scored after today's order has expired."""
_RULE_CYCLES = 12
"""The least cycles over which rules are compared."""
_LEVELS = (-1.0, -0.5, 0.0, 0.5, 1.0)
"""The levels that are tried, in standard deviations of demand from the first guess."""
_CAPS = ((0.0, 1.25), (0.5, 1.25), (0.5, 1.0), (1.0, 1.0), (1.0, 0.75), (1.0, 0.5))
"""The rules that are tried next: a rise in the level, and a cap in means of a cycle's demand."""
_LOTS = (0.5, 0.75, 1.25, 1.5)
"""Or, with a fixed cost, these multiples of the economic order quantity."""
_BURIED = 0.5
"""The further weight of a unit that an order would bury. It was chosen on eight exact optima."""
_SPACING = 0.4
"""The distance between the orders that are tried, in standard deviations of a cycle's demand."""
_NO_CAP = 1e30
_MOST_MOVES = 40
_BLOCK = 1 << 21  # items × paths × steps at a time
_POINTS = 7
"""The orders of a curve: none, a low one, three around the best, an ample one and a vast one."""
_ORDER, _COST, _WASTE, _COST_ON_FEW, _WASTE_ON_FEW = range(5)
_MEAN, _COVERED, _CYCLE = range(3)
"""The rows of a forecast, by step: its mean demand; and that of the L + R steps from then, and of
the cycle of an order placed then, each as a multiple of the usual."""
_LOTS_AHEAD = 3
"""The row of scratch that follows `DUE`, `WAIT` and `LOTS`."""


class Rollout:
    """The cost and the waste of any order. Its arrays mean something only for `wanted` items."""

    def __init__(
        self, timeline: Timeline, costs: Economics, ageing: Ageing, asked: Floats, wanted: Mask
    ) -> None:
        """The search stays at the order that a target has `asked` for, which is NaN for none."""
        terms, stock, seed, in_lots = timeline.terms, timeline.stock, timeline.seed, costs.in_lots
        lead, review = timeline.lead_steps, terms.review_period.astype(np.int64)
        life = np.where(wanted, stock.shelf_life, 1).astype(np.int64)
        steps = lead + life + np.maximum(_AFTERMATH * review, 2 * life * in_lots)
        settled = np.maximum(_RULE_CYCLES // review, 2) * review + 2 * life * in_lots
        searched = (life <= _SHORT_LIFE) | (stock.freshest_first > 0) | in_lots
        rule_steps = np.where(searched, lead + 2 * life + settled, 0)
        longest = np.maximum(steps, rule_steps)
        width = int((longest + lead + review)[wanted].max())
        counts = np.take(_PATHS, np.where(life <= _SHORT_LIFE, steps > _SHORT_PATH, 2))

        paths = LongPaths(timeline.demand, lead + review + 1, width, np.floor(terms.reach), wanted)
        forecasts, usual_covered, usual_cycle = _forecasts(paths.means, lead, review, life)
        shelves, schedules = stock.for_simulation(terms.backorders, width)
        items = records(
            **shelves,
            **vars(costs),
            whole=paths.whole,
            lead=lead,
            review=review,
            lead_time=floats(terms.lead_time),
            supplier=timeline.lead_times.supplier,
            steps=steps,
            rule_steps=rule_steps,
            paths=counts,
            cycle_mean=usual_cycle,
            cycle_sd=np.sqrt(paths.dispersion * usual_cycle) + usual_cycle / 100,
            covered_sd=np.sqrt(paths.dispersion * usual_covered) + usual_covered / 100,
            level=ageing.level,
            economic_lot=np.sqrt(2 * costs.fixed * usual_cycle / (ageing.costs.holding * review)),
            asked=asked,
        )
        delays = timeline.lead_times.tables, dense(normal_points(width, seed + 1))

        tried = np.zeros((5, len(wanted), _POINTS))
        tried[_ORDER] = np.arange(_POINTS)
        rows, size = np.flatnonzero(wanted), _BLOCK // (counts[wanted].max() * width) + 1
        for block in np.split(rows, range(size, len(rows), size)):
            demand = paths.demand(block, longest[block], counts[block], seed)
            found = _try_orders(items[block], schedules[block], forecasts[block], demand, *delays)
            tried[:, block] = found.swapaxes(0, 1)
        orders, cost, waste = _on_one_scale(tried)
        cost = _rising_outwards(orders, cost, costs.fixed > 0)
        self.cost, self.waste = Curve(orders, cost), Curve(orders, waste)
        self.cheapest = orders[np.arange(len(orders)), cost.argmin(axis=1)]
        """The best of the orders that were tried, but for the fixed cost."""


def _forecasts(
    means: Floats, lead: Ints, review: Ints, life: Ints
) -> tuple[Floats, Floats, Floats]:
    """Return each item's forecast, its usual demand over L + R steps, and that of a cycle."""
    so_far, steps = np.cumsum(np.pad(means, ((0, 0), (1, 0))), axis=1), np.arange(means.shape[1])

    def until(later: Ints) -> Floats:
        return np.take_along_axis(so_far, np.minimum(steps + later[:, None], len(steps)), axis=1)

    covered, cycle = until(lead + review) - so_far[:, :-1], until(lead + review) - until(lead)
    first_cycles = np.cumsum(cycle, axis=1)[
        np.arange(len(cycle)), np.minimum(life + review, len(steps)) - 1
    ]
    usual_cycle = np.maximum(first_cycles / (life + review), 1e-9)
    usual_covered = np.where(covered[:, 0] > 0, covered[:, 0], usual_cycle)
    rows = means, covered / usual_covered[:, None], cycle / usual_cycle[:, None]
    return np.stack(rows, axis=1), usual_covered, usual_cycle


def _on_one_scale(tried: Floats) -> Floats:
    """Return the orders, their costs and their waste, each by item and point.

    A far order was tried on few paths, so it is measured from its near neighbour on the same ones.
    """
    table, on_few = tried[:_COST_ON_FEW].copy(), tried[_COST_ON_FEW:]
    for far, near in ((slice(0, 2), [2]), (slice(5, 7), [4])):
        table[_COST:, :, far] = on_few[:, :, far] - on_few[:, :, near] + table[_COST:, :, near]
    # Where the near three begin at no order, the two points below only carry on their first span.
    carried_on = table[:, :, [2]] - (table[:, :, [3]] - table[:, :, [2]]) * np.array([2, 1])
    table[:, :, :2] = np.where(table[_ORDER][:, [2]] > 0, table[:, :, :2], carried_on)
    return table


def _rising_outwards(orders: Floats, cost: Floats, has_fixed_cost: Mask) -> Floats:
    """Keep the sampling errors of the far orders from making a second minimum.

    The cost is made convex. But with a fixed cost it levels off towards no order, which tomorrow's
    makes up for, and steeper slopes there would call for a lot too soon. So it is only
    kept from turning down.
    """
    slope = np.diff(cost) / np.diff(orders)
    convex = np.minimum.accumulate(slope[:, 2::-1], axis=1)[:, :0:-1]
    slope[:, :2] = np.where(has_fixed_cost[:, None], np.minimum(slope[:, :2], convex / 10), convex)
    slope[:, 3:] = np.maximum.accumulate(slope[:, 3:], axis=1)
    return np.cumsum(np.pad(slope * np.diff(orders), ((0, 0), (1, 0))), axis=1)


class _Rule(NamedTuple):
    """The capped base-stock rule: below the level, order min(level − position + lot, cap).

    The level and the cap are for usual demand, and rise and fall with the forecast.
    """

    level: float
    cap: float
    lot: float
    """What is bought ahead, to save a fixed cost."""


class _World(NamedTuple):
    """What one item meets."""

    today: Floats
    """Its schedules: `DUE`, `WAIT` and `LOTS`, by step."""
    forecast: Floats
    demand: Samples
    """By path and step."""
    lead_times: Floats
    """By path and step, in periods, if they vary."""
    scratch: Floats
    """Room for the schedules on one path, and for a copy of its lots."""


@kernel
def _try_orders(
    items: Records,
    schedules: Floats,
    forecasts: Floats,
    demand: Samples,
    suppliers: Floats,
    scores: Floats,
) -> Floats:
    """Return a table by item, then `_ORDER` and its four figures, then point.

    Three neighbouring orders move downhill from the rule's own until the middle one is the
    cheapest. Four more, down to none and far above, give the curve that a budget needs.
    """
    tried = np.zeros((len(items), 5, _POINTS))
    lead_times, scratch = np.empty(demand.shape[1:]), np.empty((4, schedules.shape[2]))
    for row in range(len(items)):
        item, table = items[row], tried[row]
        for path in range(item.paths if item.supplier >= 0 else 0):
            times = lead_times[path, : max(item.steps, item.rule_steps)]
            draw_in_sequence(suppliers[item.supplier], item.review, scores[path], times)
        world = _World(schedules[row], forecasts[row], demand[row], lead_times, scratch)

        rule = _Rule(item.level, _NO_CAP, 0.0)
        if item.rule_steps:
            rule = _best_rule(item, world)
        spacing = _SPACING * item.cycle_sd
        unit = item.step if item.step > 0 else spacing
        spacing = max(np.rint(spacing / unit), 1.0) * unit
        middle = item.asked
        if np.isnan(middle):
            middle = _simulate(item, world, rule, np.nan, min(item.paths, 1), item.lead + 1)[_ORDER]
            middle = max(middle, max(rule.lot, item.least) * item.in_lots)
        middle = max(np.rint(middle / unit) * unit, spacing)
        for point in range(2, 5):
            _try(item, world, rule, middle + (point - 3) * spacing, item.paths, table, point)
        for _ in range(_MOST_MOVES if np.isnan(item.asked) else 0):
            down = table[_COST, 2] < table[_COST, 3] and table[_ORDER, 2] > 0
            if not (down or table[_COST, 4] < table[_COST, 3]):
                break
            dropped, new = (4, 2) if down else (2, 4)
            order = max(table[_ORDER, new] + (new - 3) * spacing, 0.0)
            for figure in range(5):
                table[figure, dropped], table[figure, 3] = table[figure, 3], table[figure, new]
            _try(item, world, rule, order, item.paths, table, new)

        low = max(table[_ORDER, 2] - 3 * spacing, table[_ORDER, 2] / 2)
        ample = max(table[_ORDER, 4], item.cycle_mean) + 4 * spacing
        vast = 2 * ample + item.cycle_mean * item.shelf_life / item.review
        for point, order in ((0, 0.0), (1, low), (5, ample), (6, vast)):
            if point > 1 or low > 0:
                _try(item, world, rule, order, item.paths // _FEW, table, point)
    return tried


@inlined
def _try(
    item: Record, world: _World, rule: _Rule, order: float, paths: int, table: Floats, point: int
) -> None:
    figures = _simulate(item, world, rule, order, paths, item.steps)
    for figure in range(5):
        table[figure, point] = figures[figure]


@inlined
def _best_rule(item: Record, world: _World) -> _Rule:
    """Try some levels with no cap, and then some caps or lots with the best of those."""
    stride = max(item.covered_sd, 2.0) if item.whole else item.covered_sd
    best = uncapped = _Rule(item.level, _NO_CAP, max(item.economic_lot - item.cycle_mean, 0.0))
    least_cost, further = np.inf, len(_LOTS) if item.fixed > 0 else len(_CAPS)
    if item.fixed == 0 and item.in_lots and item.least > 2 * item.cycle_mean:
        further = 0  # one lot is all that such a rule orders at a time, with a cap or without
    for trial in range(len(_LEVELS) + further):
        if trial < len(_LEVELS):
            rule = _Rule(item.level + _LEVELS[trial] * stride, _NO_CAP, uncapped.lot)
        elif item.fixed > 0:
            lot = _LOTS[trial - len(_LEVELS)] * item.economic_lot - item.cycle_mean
            rule = _Rule(uncapped.level, _NO_CAP, max(lot, 0.0))
        else:
            rise, cap = _CAPS[trial - len(_LEVELS)]
            rule = _Rule(uncapped.level + rise * stride, cap * item.cycle_mean, uncapped.lot)
        too_low = trial + 1 < len(_LEVELS) and item.level + _LEVELS[trial + 1] * stride <= 0
        if too_low and not item.backorders:
            continue  # this level and the next both order nothing
        cost = _simulate(item, world, rule, np.nan, item.paths // _FEW, item.rule_steps)[_COST]
        if cost < least_cost:
            best, least_cost = rule, cost
        if trial < len(_LEVELS):
            uncapped = best
    return best


@subroutine
def _simulate(
    item: Record, world: _World, rule: _Rule, first_order: float, paths: int, steps: int
) -> tuple[float, float, float, float, float]:
    """Return today's order, the mean cost, and the mean waste until that order has expired; and
    those two on the first few paths. The cost is without today's fixed cost.

    If `first_order` is NaN the rule chooses that too, and it is the rule that is being judged.
    """
    today, scratch = world.today, world.scratch
    due, wait, lots = scratch[DUE], scratch[WAIT], scratch[LOTS]
    of_rule, covered = np.isnan(first_order), item.lead + item.review
    cost = waste = cost_on_few = waste_on_few = 0.0
    for path in range(paths):
        for step in range(steps):
            for row in (DUE, WAIT, LOTS):
                scratch[row, step] = today[row, step]
        shelf, on_order, next_review = Shelf(item.on_hand, 0.0, item.choosy), 0.0, 0
        for step in range(covered - 1):
            on_order += today[DUE, step]
        for step in range(steps):
            on_order += today[DUE, step + covered - 1]  # a late open order counts when it is near
            if step == next_review and step + item.lead < steps:
                order, next_review = first_order, step + item.review
                if step or of_rule:
                    position = shelf.on_hand + on_order
                    position += _correction(item, world, shelf, step, steps)
                    order = _order(item, world.forecast, rule, position, step)
                    if order > 0:
                        cost += _weight(item, step + item.lead, steps, of_rule) * item.fixed
                    if step == 0:
                        first_order = order
                time = float(item.lead)
                if item.supplier >= 0:
                    time = max(time + world.lead_times[path, step] - item.lead_time, 0.0)
                on_order += order
                if step + time < steps:
                    due[step + int(time)] += order
                    wait[step + int(time)] += order * (time - int(time))
            on_order -= due[step]
            wanted = np.float64(world.demand[path, step])
            after = advance(item, shelf, lots, steps, step, due[step], wait[step], wanted)
            shelf, short = after.shelf, max(-after.lowest, 0.0) if item.backorders else after.short
            paid = item.holding * max(shelf.on_hand, 0.0) + item.shortage * short
            cost += _weight(item, step, steps, of_rule) * (paid + item.waste * after.waste)
            if step < item.lead + item.shelf_life:
                waste += after.waste
        if path + 1 == item.paths // _FEW:
            cost_on_few, waste_on_few = cost / (path + 1), waste / (path + 1)
    return first_order, cost / paths, waste / paths, cost_on_few, waste_on_few


@inlined
def _weight(item: Record, step: int, steps: int, of_rule: bool) -> float:
    """Return the weight of a step's cost.

    A rule is judged once today's stock is gone. An order is judged from its arrival, and after it
    has expired the weight fades evenly: an abrupt end would favour whichever order happens to put
    the next lot or expiry beyond it.
    """
    expired = item.lead + item.shelf_life
    if of_rule:
        return 1.0 if step >= expired else 0.0
    if step < item.lead and item.supplier < 0:
        return 0.0
    return min((steps - step) / (steps - expired + 1), 1.0)


@inlined
def _correction(item: Record, world: _World, shelf: Shelf, now: int, steps: int) -> float:
    """Return what the rule adds to the inventory position.

    Customers who take the freshest pass over old units. Those that expire before an order arrives
    then serve nobody, and those in their last period are buried by the order.

    For the other customers, it plays the time until today's order arrives at mean demand. Units
    that expire in it count for nothing (Broekmeulen and van Donselaar, 2009), and lost sales take
    nothing from the position. Otherwise stock that is gone by then would hold back the next orders,
    and today's would make up for them. The timing of a lot turns on this too, so where the lead
    time is short, each order of a lot plays its own.
    """
    scratch, change = world.scratch, 0.0
    if item.freshest_first > 0:
        gone = 0.0
        for step in range(now, now + item.lead):
            gone += scratch[LOTS, step]
        change = item.freshest_first * (_BURIED * scratch[LOTS, now + item.lead] - gone)
    until = item.lead + (now if item.in_lots and item.lead <= _SHORT_LEAD else 0)
    if now < until:
        lots, end = scratch[_LOTS_AHEAD], min(until + item.span, steps)
        for step in range(now, end):
            lots[step] = scratch[LOTS, step]
        for step in range(now, until):
            due, wait, mean = scratch[DUE, step], scratch[WAIT, step], world.forecast[_MEAN, step]
            after = advance(item, shelf, lots, end, step, due, wait, mean)
            shelf, lost = after.shelf, 0.0 if item.backorders else after.short
            change += (1 - item.freshest_first) * (lost - after.waste)
    return change


@inlined
def _order(item: Record, forecast: Floats, rule: _Rule, position: float, step: int) -> float:
    """Return the rule's order at this step, in whole units or packs."""
    need, cap = rule.level * forecast[_COVERED, step] - position, rule.cap * forecast[_CYCLE, step]
    if item.whole:
        need, cap = np.rint(need), np.rint(cap)
    if need <= 0 or forecast[_CYCLE, step] <= 0:
        return 0.0
    if not item.in_lots:
        return min(need, max(cap, item.least))
    order = max(min(need + rule.lot, cap), item.least)
    return np.ceil(order / item.step - 1e-4) * item.step if item.step > 0 else order


class Curve:
    """Schumaker's quadratic spline for each item: it is convex wherever its points are.

    Within a span, the slope moves in a straight line from that at its first point to that of the
    span as a whole, and then to that at its last. Beyond the ends, the curve is straight.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        """Both are by item and point. Each row of `x` rises strictly, and has 3 points or more."""
        self.x, self.y, width = x, y, np.diff(x)
        self._chord = chord = np.diff(y) / width
        before, after = width[:, :-1], width[:, 1:]
        inner = (chord[:, :-1] * after + chord[:, 1:] * before) / (before + after)
        self._slope = np.c_[chord[:, 0], inner, chord[:, -1]]

    def at(self, x: Floats, rows: Ints) -> Floats:
        """Return the value for these items. `x` has an entry for each of them."""
        span = (self.x[rows, 1:-1] <= x[:, None]).sum(axis=1)
        left, right, chord = self.x[rows, span], self.x[rows, span + 1], self._chord[rows, span]
        below, above = chord - self._slope[rows, span], self._slope[rows, span + 1] - chord
        bends = (below * above > 0) & (left < x) & (x < right)
        turn = np.where(bends, above, 1) / np.where(bends, below + above, 2)
        share = (x - left) / (right - left)
        sag = np.where(
            share < turn,
            below * share * (1 - share / (2 * turn)),
            above * (1 - share) * (1 - (1 - share) / np.maximum(2 - 2 * turn, 1e-300)),
        )
        return self.y[rows, span] + chord * (x - left) - np.where(bends, sag, 0) * (right - left)
