"""A made-up truth as a world of the loop. Each replication is one item."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.core.arrays import Floats, Mask, aligned
from newsvendor_cli.core.decision import evaluate
from newsvendor_cli.core.demand.continuous import Normal
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.stock import Stock
from newsvendor_cli.core.terms import Terms
from newsvendor_cli.experiments.truth import Sample
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.loop.world import Chunk, Moment, Stage, World

_CHUNK_CELLS = 1 << 18  # sales that a policy sees at once, so that its temporaries stay in cache


class SingleDecisions(World):
    """One order after `seen` periods of a sample. It is scored exactly, under the true demand.

    A policy that has no answer stocks the largest sale so far for each period of the horizon.
    """

    checks_claims = True

    def __init__(self, sample: Sample, seen: int) -> None:
        self._panel, self.demand = sample.seen(seen), sample.coming(seen).demand
        self.items, self.steps = len(self._panel), 1

    def stages(self) -> Iterator[Stage]:
        every = np.ones(self.items, bool)
        moment = Moment(self._panel.periods, np.zeros(self.items, np.int64), every, every)
        yield Stage([moment], slice(0, 1), "Replicating")

    def chunk_size(self, forecaster: Forecaster | None) -> int:
        return chunk_size(forecaster, self._panel.periods)

    def chunks(
        self, now: int, items: Mask, forecaster: Forecaster | None, orderer: Orderer
    ) -> Iterator[Chunk]:
        size, rows = self.chunk_size(forecaster), np.arange(self.items)
        for start in range(0, self.items, size):
            part = slice(start, start + size)
            yield Chunk(rows[part], partial(evidence, self._panel.rows(part), forecaster, orderer))

    def play(self, orderer: Orderer, orders: Floats, steps: slice) -> tuple[Stock, Entries]:
        order = orders[:, 0]
        if (unanswered := np.isnan(order)).any():
            largest = np.maximum(self._panel.sales.max(axis=1), 0)
            order = np.where(unanswered, orderer.horizon * largest, order)
        return orderer.stock, expected_entries(self.demand, orderer, order)


def chunk_size(forecaster: Forecaster | None, periods: int) -> int:
    """Return how many histories of so many periods to forecast at once.

    Replications must not teach each other, so a model that pools items takes them singly.
    """
    if forecaster and not forecaster.classical and forecaster.model.pools_items:
        return 1
    return _CHUNK_CELLS // periods


def expected_entries(demand: Demand, orderer: Orderer, order: Floats) -> Entries:
    """Score single orders from an empty shelf exactly, under the true `demand`."""
    outcome = evaluate(demand, Terms(orderer.costs), order)
    expected = aligned(
        order,
        order,
        outcome.mean_demand,
        outcome.expected_lost_sales,
        outcome.expected_leftover,
        outcome.service_level,
        0,
        outcome.expected_leftover,
    )
    return Entries._make(each[:, None] for each in expected)


def evidence(
    panel: Panel, forecaster: Forecaster | None, orderer: Orderer
) -> tuple[Panel, Forecast | None]:
    """Return these histories, and their forecast if there is a forecaster.

    A normal truth can draw demand below 0, which only a normal model takes as it is.
    """
    if forecaster is None:
        return panel, None
    if panel.sales.min(initial=0) < 0:
        probe = replace(panel.rows(slice(1)), sales=abs(panel.sales[:1]))
        if not isinstance(forecaster.forecast(probe, orderer.horizon).demand, Normal):
            panel = replace(panel, sales=np.maximum(panel.sales, 0))
    return panel, forecaster.forecast(panel, orderer.horizon, orderer.reach)
