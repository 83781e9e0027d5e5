"""A world made of the coming periods, in which demand follows the model's own paths."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.lead_times import drawn_lead_times
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.paths import WEIGHTS, ComingDemand, Samples, paths
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.loop.world import Chunk, Moment, Stage, World

_CELLS = 10_000_000
"""About the most items × paths × periods that are followed, which bounds time and memory."""
FEWEST_PATHS = 16


class Strata(NamedTuple):
    """Runs of the model's paths, which are sorted by total. One path stands for each run."""

    starts: Ints
    chances: Floats

    @classmethod
    def for_size(cls, items: int, periods: int) -> "Strata":
        """A small catalogue gets every path, and a large one as many as it can afford."""
        count = int(np.clip(_CELLS // (items * periods), FEWEST_PATHS, len(WEIGHTS)))
        starts = np.arange(count) * len(WEIGHTS) // count
        return cls(starts, np.add.reduceat(WEIGHTS, starts))

    def demand(self, forecast: Forecast, periods: int, seed: Sequence[int]) -> Samples:
        """Draw demand by period, item and stratum. The first `seed` is that of the paths.

        All items share the same Sobol points. So each draws its own path from each run, or their
        sampling errors would add up in the totals where they should cancel.
        """
        items, rng = len(forecast.demand.mean), np.random.default_rng(seed)
        below = np.cumsum(self.chances) - self.chances
        chance = below + self.chances * rng.random((items, len(self.chances)))
        drawn = np.searchsorted(np.cumsum(WEIGHTS)[:-1], chance)
        demand = np.zeros((periods, *drawn.shape), np.float32)
        for rows, every in paths(ComingDemand(forecast.window), np.full(items, periods), seed[0]):
            demand[:, rows] = np.take_along_axis(every, drawn[None, rows], axis=2)
        return demand


class ForecastPaths(World):
    """Each row of this world is one item on one path: first all the first item's, and so on.

    Its entries are by item, as means over the paths, and their `closing` stock is that on the
    shelf. A policy gets all the rows at once, since it may weigh them against each other.
    """

    def __init__(
        self, demand: Samples, chances: Floats, orderer: RepeatedOrder, panel: Panel
    ) -> None:
        """`demand` is by period, item and path. `orderer` and `panel` have a row for each item."""
        self.steps, items, count = demand.shape
        self.items, self._chances, self._panel = items * count, chances, panel
        self._demand = demand.reshape(self.steps, self.items)
        on_paths = orderer.rows(np.repeat(np.arange(items), count))
        self.orderer = replace(on_paths, stock=on_paths.stock.for_each(self.items))
        """The terms and today's stock, for each row."""
        self._terms = on_paths.terms.for_each(self.items)
        self._lead_times: Floats | None = None
        if self._terms.varies.any():
            luck = np.random.default_rng(orderer.seed).random((self.steps, self.items)).T
            self._lead_times = drawn_lead_times(self._terms, luck).clip(max=self.steps)

    def stages(self) -> Iterator[Stage]:
        everything = np.ones(self.items, bool)
        for step in range(self.steps):
            moment = Moment(
                self._panel.periods + step, np.full(self.items, step), everything, everything
            )
            yield Stage([moment], slice(step, step + 1), "Looking ahead")

    def chunk_size(self, forecaster: Forecaster | None) -> int:
        return self.items

    def chunks(
        self, now: int, items: Mask, forecaster: Forecaster | None, orderer: Orderer
    ) -> Iterator[Chunk]:
        """The evidence stays what it is today: nothing is learnt from made-up demand."""
        yield Chunk(np.flatnonzero(items), lambda: (self._panel, None))

    def play(self, orderer: Orderer, orders: Floats, steps: slice) -> tuple[Stock, Entries]:
        order, demand = np.nan_to_num(orders[:, 0]), self._demand[steps.start].astype(float)
        actual = None if self._lead_times is None else self._lead_times[:, steps.start]
        stock = orderer.stock.with_order(order, self._terms.lead_time, actual)
        stock, flow = stock.advance(demand, self._terms.backorders)
        entries = Entries.of(order, demand, flow._replace(closing=np.maximum(flow.closing, 0)))
        return stock.tidied(), Entries._make(map(self._mean_over_paths, entries))

    def _mean_over_paths(self, by_row: Floats | Mask) -> Floats:
        return by_row.reshape(-1, len(self._chances)) @ self._chances[:, None]
