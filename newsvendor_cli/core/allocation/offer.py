"""What a chunk of rows must offer to take part in a whole order."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.search import first_true_of_all
from newsvendor_cli.core.terms import ROUNDING

_ENDLESS = 1e6
"""A gain that goes on at this many times the demand is taken never to stop."""
_STEPS_IN_DEMAND = 4096
"""Where any amount may be ordered, a search moves by this fraction of the demand."""


class Worth(NamedTuple):
    """What an order brings to each row."""

    value: Floats
    """Expected profit, net of the fixed cost, less any constant; NaN for a row with no money."""
    served: Floats
    """The expected units of demand met, from the stock on hand too."""


class Offer(Protocol):
    """Rows whose orders are still open. It can be pickled, and each array has an entry per row."""

    @property
    def own(self) -> Floats:
        """The order that each row would get by itself."""

    @property
    def floor(self) -> Floats:
        """The least feasible order that reaches the level asked for; NaN where none is."""

    @property
    def demand(self) -> Floats:
        """The expected units demanded."""

    @property
    def step(self) -> Floats:
        """The step between feasible orders; 0 where any amount may be ordered."""

    @property
    def least(self) -> Floats:
        """The minimum order, in whole packs."""

    @property
    def most(self) -> Floats:
        """The largest order allowed, or infinity. It is feasible, or else equals the floor."""

    def at(self, order: Floats) -> Worth:
        """Both figures are concave in the order, but for the fixed cost at 0 and price breaks."""

    def peak(self, charge: Floats, served: bool) -> Floats:
        """The order q ≥ 0 with the most value(q) − charge·q, or the most served(q) − charge·q.

        It ignores packs, minimum and fixed cost, and is infinite where the gain never stops. The
        charge is for a unit at the list price, and falls with the price at each break.
        """


@dataclass(frozen=True)
class Suppliers:
    """Which rows are bought together, and the least that each such order may be worth."""

    of: Ints
    """Each row's supplier; -1 for a row that no minimum binds."""
    minimum: Floats

    @cached_property
    def needed(self) -> Floats:
        """The minimum, less what rounding may take from a sum."""
        return self.minimum * (1 - ROUNDING)

    def total(self, values: Floats | Mask) -> Floats:
        """Sum an array by row into one by supplier."""
        return floats(np.bincount(self.of + 1, values, len(self.minimum) + 1)[1:])

    def spread(self, values: Any) -> Any:
        """Give each row its entry of an array by supplier; 0 or False for a row with none."""
        return np.append(values, values.dtype.type(0))[self.of]


def peak_by_search(
    benefit: Callable[[Floats], Floats], charge: Floats, near: Floats, step: Floats, demand: Floats
) -> Floats:
    """Find `Offer.peak`: the first step that adds no more to the `benefit` than its charge.

    The search strides out from the orders `near`. `step` and `demand` are the offer's.
    """
    demand = np.clip(np.nan_to_num(demand), 1e-6, 1e13)
    step = np.where(step > 0, step, demand / _STEPS_IN_DEMAND)
    just_above_zero = step * 1e-9  # so that both ends of the first step bear the fixed cost

    def next_step_pays(steps: Floats) -> Mask:
        order = steps * step
        return benefit(order + step) - benefit(np.maximum(order, just_above_zero)) > charge * step

    most_steps = np.ceil(_ENDLESS * (demand / step + 1))
    endless = next_step_pays(most_steps)

    def is_enough(steps: Floats) -> Mask:
        return endless | (steps >= most_steps) | ~next_step_pays(steps)

    guess = np.nan_to_num(near) / step
    steps = first_true_of_all(is_enough, guess, guess / 8, whole=True)
    return np.where(endless, np.inf, steps * step)


Run = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]
"""Carries out picklable tasks anywhere, and gives their results in order."""


def run_here(tasks: Sequence[Callable[[], Any]]) -> Iterable[Any]:
    """Carry out the tasks in this process."""
    return (task() for task in tasks)


class Offers:
    """A catalogue's offers, end to end. Its arrays are those of `Offer`, for every row."""

    def __init__(self, chunks: Sequence[Offer], run: Run = run_here) -> None:
        self.chunks, self._run = chunks, run
        self.own, self.floor, self.demand, self.step, self.least = (
            np.concatenate([getattr(chunk, name) for chunk in chunks])
            for name in ("own", "floor", "demand", "step", "least")
        )
        self.most = np.concatenate([np.broadcast_to(each.most, len(each.own)) for each in chunks])
        ends = np.cumsum([len(chunk.own) for chunk in chunks]).tolist()
        self.rows = [slice(start, end) for start, end in pairwise([0, *ends])]
        """The rows of each chunk."""

    def map(self, work: Callable[..., Any], *arguments: Any) -> Iterable[Any]:
        """Call `work(offer, ...)` for each chunk, with its rows of each array or `PerItem`."""

        def part(whole: Any, rows: slice) -> Any:
            return whole[rows] if isinstance(whole, np.ndarray) else whole.rows(rows)

        return self._run(
            [
                partial(work, chunk, *(part(whole, rows) for whole in arguments))
                for chunk, rows in zip(self.chunks, self.rows, strict=True)
            ]
        )

    def joined(self, work: Callable[..., Any], *arguments: Any) -> Floats:
        """Call `map`, for work that gives arrays whose last axis is the rows, and join those."""
        return np.concatenate(list(self.map(work, *arguments)), axis=-1)

    def at(self, order: Floats) -> Worth:
        """Give `Offer.at` for every row."""
        return Worth(*self.joined(_worth, order))


def _worth(offer: Offer, order: Floats) -> Floats:
    return np.array(offer.at(order))
