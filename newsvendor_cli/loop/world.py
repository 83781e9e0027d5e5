"""The one loop: order from what is known so far, and then see what sells.

`replay`, the projection and `replicate` are that loop in different worlds: the recorded sales, the
forecast's own paths, and a made-up truth.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, Generic, TypeVar

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.workers import Pool

Played = TypeVar("Played")


class World(ABC, Generic[Played]):
    """Demand over some periods, and the stock that meets it."""

    periods: int
    label: ClassVar[str]
    """What a progress bar calls a run through it."""

    @abstractmethod
    def play(self, step: int, orders: Floats) -> Played:
        """Place the orders of the coming period, meet its demand, and return what happened."""

    def run(self, orders: Callable[[int], Floats], pool: Pool) -> Iterator[Played]:
        """Play every period. Each one's `orders` are asked for once the last has been played."""
        for step in pool.watched(range(self.periods), self.periods, self.label):
            yield self.play(step, orders(step))
