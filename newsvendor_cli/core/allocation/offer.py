"""What a chunk of rows must offer to take part in a whole order."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.per_item import PerItem, rows_of
from newsvendor_cli.core.terms import ROUNDING


class Worth(NamedTuple):
    """What an order brings to each row."""

    value: Floats
    """Expected profit, net of the fixed cost, less any constant; NaN for a row with no money."""
    served: Floats
    """The expected units of demand met, from the stock on hand too."""


class Offer(Protocol):
    """Rows whose orders are still open. It can be pickled, and each array has an entry per row."""

    demand: Floats
    """The expected units demanded."""
    step: Floats
    """The step between feasible orders; 0 where any amount may be ordered."""
    least: Floats
    """The minimum order, in whole packs."""
    most: Floats
    """The largest order allowed, or infinity."""

    def at(self, order: Floats) -> Worth:
        """Both figures are concave in the order, but for the fixed cost at 0 and price breaks."""

    def peak(self, charge: Floats, served: bool) -> Floats:
        """The order q ≥ 0 with the most value(q) − charge·q, or the most served(q) − charge·q.

        It ignores packs, minimum and fixed cost, and is infinite where the gain never stops. The
        charge is for a unit at the list price, and falls with the price at each break.
        """


class Offers:
    """A catalogue's offers, end to end. Its arrays are those of `Offer`, for every row."""

    def __init__(self, chunks: Sequence[Offer], run: Callable[..., Iterable[Any]] | None) -> None:
        self.chunks, self.run = chunks, run
        """`run` carries out picklable tasks anywhere, in order. With None, they are done here."""
        arrays = [(each.demand, each.step, each.least, each.most) for each in chunks]
        self.demand, self.step, self.least, self.most = np.concatenate(arrays, axis=1)
        ends = np.cumsum([len(chunk.demand) for chunk in chunks]).tolist()
        self._rows = [slice(start, end) for start, end in pairwise([0, *ends])]

    def map(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call `work(offer, ...)` for each chunk, with its rows of each of the arguments."""
        tasks = [
            partial(work, chunk, *rows_of(arguments, rows))
            for chunk, rows in zip(self.chunks, self._rows, strict=True)
        ]
        return list(self.run(tasks)) if self.run else [task() for task in tasks]

    def joined(self, work: Callable[..., Any], *arguments: Any) -> Floats:
        """Call `map`, for work that gives several figures by row, and join the chunks of each."""
        return np.concatenate(self.map(work, *arguments), axis=1)

    def at(self, order: Floats) -> Worth:
        """Give `Offer.at` for every row."""
        return Worth(*self.joined(_worth, order))


def _worth(offer: Offer, order: Floats) -> Worth:
    return offer.at(order)


@dataclass(frozen=True)
class Suppliers(PerItem):
    """Which rows are bought together, and the least that each such order may be worth."""

    of: Ints
    """Each row's supplier; -1 for a row that no minimum binds."""
    minimum: Floats
    """By supplier."""

    @cached_property
    def needed(self) -> Floats:
        """The minimum, less what rounding may take from a sum."""
        return self.minimum * (1 - ROUNDING)

    def rows(self, index: slice | Ints | Mask) -> Self:
        return replace(self, of=self.of[index])

    def binding(self, rows: Mask) -> Self:
        """Let the minimums bind these rows alone."""
        return replace(self, of=np.where(rows, self.of, -1))

    def total(self, values: Floats | Mask) -> Floats:
        """Sum an array by row into one by supplier."""
        return floats(np.bincount(self.of + 1, values, len(self.minimum) + 1)[1:])

    def spread(self, values: Any) -> Any:
        """Give each row its entry of an array by supplier; 0 or False for a row with none."""
        return np.append(values, values.dtype.type(0))[self.of]

    def short(self, spend: Floats) -> Mask:
        """Give the rows of the suppliers whose minimum this spend by row does not reach."""
        return self.spread(self.total(spend) < self.needed)

    def unordered(self, order: Floats) -> Mask:
        """Give the rows of the suppliers that get no order."""
        return self.spread(self.total(order) == 0)
