"""Learn what a catalogue's items share, and forecast any of them, each from its own row."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from newsvendor_cli.core.arrays import Floats, floats, keep_memory
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.adaptive import explanation, remarks
from newsvendor_cli.core.models.adaptive.history import paired, recent
from newsvendor_cli.core.models.adaptive.parameters import Parameters
from newsvendor_cli.core.models.adaptive.shared import Shared
from newsvendor_cli.core.models.adaptive.totals import Windows
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.poisson import PoissonModel
from newsvendor_cli.core.notes import Note, applying
from newsvendor_cli.core.panel import Panel

_BLOCK_CELLS, _LEAST_BLOCK = 115_000, 64  # at a time, so that the filters' sums stay in cache


@dataclass(frozen=True)
class AdaptiveModel(Model):
    """E[demand] = level · opening · drivers · seasons · common factor, in sales of uneven size.

    The classical counterpart is the Poisson at the plain mean.
    """

    parameters: Parameters = field(default_factory=Parameters)
    shared: Shared | None = None

    stock_outs = "censored"
    takes_knowledge = True
    has_ceiling = True

    def fit(self, panel: Panel) -> Self:
        keep_memory()
        return replace(self, shared=Shared.learn(panel, self.parameters))

    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        return self.forecast_from(panel, horizon, 0, horizon)

    def forecast_from(self, panel: Panel, horizon: Floats, start: float, reach: Floats) -> Forecast:
        assert self.shared, "fit comes first"
        keep_memory()
        params, panel = self.parameters, recent(panel, self.parameters.history)
        edges = self._edges(panel, start + reach.max())
        size = max(_BLOCK_CELLS // (panel.periods + len(edges)), _LEAST_BLOCK)
        arrays, notes_by_block = [], []
        for first in range(0, len(panel), size):
            block = slice(first, first + size)
            some, count = paired(panel.rows(block)), len(horizon[block])
            work = self.shared.workings(some, ahead=len(edges) - 2)
            found = remarks.notes(
                work, some, _overlap(edges, start, horizon[block]), params.remarks
            )
            notes_by_block.append([note.rows(slice(count)) for note in found])
            kept = work.moments, work.start.scale, work.start.whole, work.unknown
            arrays.append([values[..., :count] for values in kept])

        moments, scale, whole, unknown = (np.concatenate(x, -1) for x in zip(*arrays, strict=True))
        afterwards = sum(moments[2:], moments[1]) / (len(moments) - 1)
        moments = np.concatenate([moments, afterwards[None]])
        window = Windows(moments, np.append(edges, np.inf) - start, scale, whole, params.predictive)
        notes = [
            same[0]._replace(items=np.concatenate([note.items for note in same]))
            for same in zip(*notes_by_block, strict=True)
        ]
        notes += remarks.holidays_ahead(panel, start, horizon)
        unanswered = applying([Note("unobserved", remarks.NOTHING_KNOWN, unknown)])
        return Forecast(window(0 * horizon, horizon), applying(notes), unanswered, window=window)

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        return PoissonModel().classical(panel, horizon)

    def explain(self, panel: Panel, horizon: float, start: float = 0) -> list[str]:
        assert self.shared, "fit comes first"
        panel = paired(recent(panel, self.parameters.history))
        edges = self._edges(panel, start + horizon)
        work = self.shared.workings(panel, ahead=len(edges) - 2)
        overlap = _overlap(edges, start, floats(horizon))[:, 0]
        return explanation.explain(work, panel, overlap, self.parameters.remarks)

    def _edges(self, panel: Panel, reach: float) -> Floats:
        """Of the spans of coming time: the rest of the last period, and then whole ones."""
        ahead = int(np.clip(np.ceil(reach), 1, self.parameters.predictive.furthest))
        return np.append(0, 1 - panel.exposure[-1] + np.arange(ahead + 1))


def _overlap(edges: Floats, start: float, horizon: Floats) -> Floats:
    """How much of each span lies within each item's horizon, which begins at `start`."""
    return np.diff(edges[:, None].clip(start, start + horizon), axis=0)
