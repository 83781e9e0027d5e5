"""The adaptive model as a `Model`: fit it, forecast a block of items at a time, and explain."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.compiled import dense, kernel
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.adaptive import explanation
from newsvendor_cli.core.models.adaptive.distribution import Windows
from newsvendor_cli.core.models.adaptive.fit import Estimates, Fit
from newsvendor_cli.core.models.adaptive.history import recent
from newsvendor_cli.core.models.adaptive.parameters import Parameters
from newsvendor_cli.core.models.adaptive.sums import Cells
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.core.notes import Note, applying
from newsvendor_cli.core.panel import Panel

_BLOCK_CELLS, _LEAST_BLOCK = 460_000, 64  # at a time, so that the temporaries stay small
_FURTHEST = 400
"""The coming periods that are forecast one by one. Each later one is like their average."""


@dataclass(frozen=True)
class AdaptiveModel(Model):
    """E[demand] = level · opening · drivers · seasons · common factor, in sales of uneven size.

    The classical counterpart is the Poisson at the plain mean.
    """

    parameters: Parameters = field(default_factory=Parameters)
    learnt: Fit | None = None

    stock_outs = "censored"
    takes_knowledge = True
    has_ceiling = True

    def fit(self, panel: Panel) -> Self:
        return replace(self, learnt=Fit.learn(panel, self.parameters))

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        return self.forecast_from(panel, horizon, 0, horizon)

    def forecast_from(self, panel: Panel, horizon: Floats, start: float, reach: Floats) -> Forecast:
        all_sales, panel = panel.sales, recent(panel, self.parameters.history)
        edges = _edges(panel, start + reach.max())
        arrays, notes_by_block = [], []
        for rows, some, found in self._blocks(panel, edges):
            overlap, posterior = _overlap(edges, start, horizon[rows]), found.posterior
            sold = _sold(all_sales[rows], horizon[rows], found.factors.lift, overlap)
            if some.like:  # whose sales stand in for those that a new item has yet to make
                sold = np.maximum(sold, _sold(some.like.sales, horizon[rows], None, overlap))
            notes_by_block.append(list(explanation.notes(found, some, overlap)))
            arrays.append([found.moments, posterior.scale, posterior.whole, found.unknown, sold])

        by_field = zip(*arrays, strict=True)
        moments, scale, whole, unknown, sold = (np.concatenate(x, axis=-1) for x in by_field)
        afterwards = sum(moments[2:], moments[1]) / (len(moments) - 1)
        moments = np.concatenate([moments, afterwards[None]])
        window = Windows(moments, np.append(edges, np.inf) - start, scale, whole)
        notes = [
            same[0]._replace(items=np.concatenate([note.items for note in same]))
            for same in zip(*notes_by_block, strict=True)
        ]
        return Forecast(
            window(0 * horizon, horizon),
            notes=applying([*notes, *explanation.holidays_ahead(panel, start, horizon)]),
            unanswered=applying([Note("unobserved", explanation.NOTHING_KNOWN, unknown)]),
            window=window,
            most_sold=sold[0],
            most_sold_in_a_period=sold[1],
            total_sold=sold[2],
        )

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        return PoissonModel().classical(panel, horizon)

    def explain(self, panel: Panel, horizon: Floats, start: float = 0) -> list[list[str]]:
        panel = recent(panel, self.parameters.history)
        edges = _edges(panel, start + horizon.max())
        return [
            explanation.explain(found, some, item, overlap)
            for rows, some, found in self._blocks(panel, edges)
            for item, overlap in enumerate(_overlap(edges, start, horizon[rows]).T)
        ]

    def _blocks(self, panel: Panel, edges: Floats) -> Iterator[tuple[slice, Panel, Estimates]]:
        """Yield each block's rows, its panel, and its estimates for the spans between `edges`."""
        assert self.learnt, "fit comes first"
        size = max(_BLOCK_CELLS // (panel.periods + len(edges)), _LEAST_BLOCK)
        for first in range(0, len(panel), size):
            some = panel.rows(rows := slice(first, first + size))
            yield rows, some, self.learnt.estimates(some, ahead=len(edges) - 2)


def _edges(panel: Panel, reach: float) -> Floats:
    """Return those of the spans of coming time: the rest of the last period, then whole ones."""
    ahead = int(np.clip(np.ceil(reach), 1, _FURTHEST))
    return np.append(0, 1 - panel.exposure[-1] + np.arange(ahead + 1))


def _overlap(edges: Floats, start: float, horizon: Floats) -> Floats:
    """Return shape (spans, n): how much of each span lies in a horizon that begins at `start`."""
    return np.diff(edges[:, None].clip(start, start + horizon), axis=0)


def _sold(sales: Floats, horizon: Floats, lift: Cells | None, overlap: Floats) -> Floats:
    """Return shape (3, n): `Forecast`'s `most_sold`, `most_sold_in_a_period` and `total_sold`.

    The first two are on like terms. A past period is scaled down by as much as drivers and holidays
    lifted it beyond the horizon: its mean period for the first, and its busiest for the second.
    """
    sales, lengths = dense(sales), np.clip(np.ceil(horizon), 1, sales.shape[1]).astype(np.int64)
    past, mean, busiest = np.empty((len(sales), 0)), *np.ones((2, len(sales)))
    if lift is not None:
        past, coming = dense(lift[:, : 1 - len(overlap)]), lift[:, -len(overlap) :].T
        mean = np.maximum(sum(coming * overlap) / np.maximum(sum(overlap), 1e-9), 1)
        busiest = dense(np.where(overlap > 0, coming, 1).max(axis=0))
    found = np.zeros((3, len(sales)))
    _largest_totals(sales, lengths, past, mean, busiest, found)
    return found


@kernel
def _largest_totals(
    sales: Floats, lengths: Ints, lift: Floats, mean: Floats, busiest: Floats, found: Floats
) -> None:
    """Fill in `_sold`. A blank counts as 0, and `lift` covers only the last columns of `sales`."""
    periods = sales.shape[1]
    so_far, unlifted = np.zeros(periods + 1), periods - lift.shape[1]
    for item in range(len(sales)):
        alike = in_all = in_a_period = in_a_stretch = 0.0
        for t in range(periods):
            sale = in_stretch = alone = sales[item, t] if sales[item, t] > 0 else 0.0
            if t >= unlifted:
                in_stretch *= min(mean[item] / lift[item, t - unlifted], 1.0)
                alone *= min(busiest[item] / lift[item, t - unlifted], 1.0)
            in_all += sale
            alike += in_stretch
            so_far[t + 1] = alike
            in_a_period = max(in_a_period, alone)
            in_a_stretch = max(in_a_stretch, alike - so_far[max(t + 1 - lengths[item], 0)])
        found[0, item], found[1, item], found[2, item] = in_a_stretch, in_a_period, in_all
