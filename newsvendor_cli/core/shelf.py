"""The one rule by which stock moves through a period, as a compiled step for one shelf.

What is due arrives, demand is met from the shelf, and what has expired is thrown away. Replays,
experiments, the figures of an order's cycle and the rollouts all take this step. `Stock.advance`
takes it for many items.

A shelf's dated units are kept in `lots`, an array whose entry t is the units that expire at the end
of period t, for each t before some `end`. Any other units outlast those periods.

The `item` is a record with these fields:

    backorders       whether unmet demand waits
    shelf_life       the periods in which a delivery can be sold; may be infinite
    freshest_first   the share of customers who take the freshest unit
    span             the coming periods that can have a lot; or 0 if units sell in the order in
                     which they came, which lets a step ignore all the lots but one
"""

from typing import Any, NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.compiled import Record, inlined, kernel


class Shelf(NamedTuple):
    on_hand: float
    """Below 0 where demand is waiting."""
    taken: float
    """The units that were sold from the oldest lots, and are still to be taken off `lots`."""
    choosy: float
    """The fraction of a customer who takes the freshest unit that is carried forward."""


class Step(NamedTuple):
    """The shelf after a period, and the figures of `Flow`."""

    shelf: Shelf
    short: float
    short_before: float
    """The part of that which came before a delivery within the period."""
    waste: float
    lowest: float


@inlined
def advance(
    item: Record,
    shelf: Shelf,
    lots: Floats,
    end: int,
    now: int,
    received: float,
    wait: float,
    demand: float,
) -> Step:
    """Play period `now`, and update `lots` in place.

    `wait` is the units `received`, times the share of the period that passes before they come.
    That share of the `demand` comes before them. They expire at the end of the period that is
    nearest to the end of their life.
    """
    early, short, lowest, life = 0.0, 0.0, np.inf, item.shelf_life
    if wait > 0:
        share = min(wait / received, 1.0)
        early = demand * share
        shelf, short = _sell(item, shelf, lots, end, now, early)
        lowest, life = shelf.on_hand, life + (share > 0.5)

    on_hand = shelf.on_hand + received
    if now + life <= end:
        lots[now + int(life) - 1] += min(received, max(on_hand, 0.0))
    shelf = Shelf(on_hand, shelf.taken, shelf.choosy)
    shelf, short_after = _sell(item, shelf, lots, end, now, demand - early)

    waste = min(max(lots[now] - shelf.taken, 0.0), max(shelf.on_hand, 0.0))
    shelf = Shelf(shelf.on_hand - waste, max(shelf.taken - lots[now], 0.0), shelf.choosy)
    return Step(shelf, short + short_after, short, waste, min(lowest, shelf.on_hand))


@inlined
def _sell(
    item: Record, shelf: Shelf, lots: Floats, end: int, now: int, demand: float
) -> tuple[Shelf, float]:
    """Meet demand from the shelf. Return the shelf after it, and the units short."""
    sold = min(max(shelf.on_hand, 0.0), demand)
    on_hand = shelf.on_hand - (demand if item.backorders else sold)
    if item.span == 0:
        return Shelf(on_hand, shelf.taken + sold, shelf.choosy), demand - sold

    share = item.freshest_first * demand
    freshest = np.floor(share + shelf.choosy) if demand == np.floor(demand) else share
    # Those who take the oldest lower every running total of the lots. Those who take the freshest
    # lower one only when nothing younger is left, so the stock on hand is its limit.
    total, kept = freshest - demand, 0.0
    for period in range(now, min(now + item.span, end)):
        total += lots[period]
        kept_so_far = max(min(total, on_hand), 0.0)
        lots[period], kept = kept_so_far - kept, kept_so_far
    return Shelf(on_hand, 0.0, shelf.choosy + share - freshest), demand - sold


class _Item(NamedTuple):
    backorders: bool
    shelf_life: float
    freshest_first: float
    span: int


@kernel
def advance_each(
    lots: Floats,
    span: int,
    backorders: Mask,
    shelf_life: Floats,
    freshest_first: Floats,
    on_hand: Floats,
    choosy: Floats,
    received: Floats,
    wait: Floats,
    demand: Floats,
) -> Floats:
    """Play one period for each item. `lots` is by item and coming period, and the other arrays
    have an entry for each item or one for all.

    Return, by figure and item: the stock on hand, `choosy`, the units short, the waste and the
    lowest stock.
    """
    after = np.empty((5, len(lots)))
    for row in range(len(lots)):
        item = _Item(_of(backorders, row), _of(shelf_life, row), _of(freshest_first, row), span)
        shelf = Shelf(_of(on_hand, row), 0.0, _of(choosy, row))
        arriving, waited = _of(received, row), _of(wait, row)
        step = advance(item, shelf, lots[row], lots.shape[1], 0, arriving, waited, _of(demand, row))
        after[0, row], after[1, row] = step.shelf.on_hand, step.shelf.choosy
        after[2, row], after[3, row], after[4, row] = step.short, step.waste, step.lowest
    return after


@inlined
def _of(values: Floats | Mask, row: int) -> Any:
    return values[min(row, len(values) - 1)]
