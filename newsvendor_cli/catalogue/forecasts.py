"""The first pass: a forecast for every item, chunk by chunk and in any process."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from newsvendor_cli.catalogue.cautions import about_ending, about_items
from newsvendor_cli.catalogue.most_sold import most_sold
from newsvendor_cli.core.arrays import Floats, Ints, Ragged
from newsvendor_cli.core.demand.batches import Interleaved
from newsvendor_cli.core.forecast import Forecast, periods_of
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import InputError

Result = TypeVar("Result")
SecondPass = Callable[[slice], Callable[[Forecast], Result]]
"""From a chunk's rows to the picklable work on its forecast."""

_MOST_CELLS = 1 << 21
_MOST_PERIODS = 1000
_MOST_ROWS = 20_000_000


class Forecasts:
    """A model fitted to a whole panel. `horizon` has one entry, or one for each item.

    A decision that takes items one by one streams them through `tasks`, and so holds one chunk at a
    time. One that spans the catalogue has each chunk's work return what it needs, and holds those.
    """

    def __init__(
        self,
        model: Model,
        panel: Panel,
        horizon: Floats,
        new: int = 0,
        *,
        reach: Floats | None = None,
        start: float = 0,
        lag: float = 0,
        each_period: bool = False,
    ) -> None:
        """The last `new` items have no history, and so nothing to teach.

        `start` and `reach` are those of `Model.predict`, but `start` counts from today, which is
        `lag` periods after the panel ends.
        """
        self._reach = None if reach is None else np.broadcast_to(reach, len(panel))
        teaching = panel.rows(slice(-new)) if new else panel
        self.model = model.fit(model.evidence(teaching))
        self.panel, self.horizon = panel, np.broadcast_to(horizon, len(panel))
        self.start, self._offset, self._ending = start, start + lag, about_ending(teaching)
        self.chunks = self._items = chunks(model, len(panel), panel.periods)
        """The rows of the output that each chunk fills."""
        self.periods = _periods(self.horizon) if each_period else None
        """With `each_period`, each row's item (`owner`) and coming period (`place`)."""
        if self.periods:
            edges = [*self.periods.starts.tolist(), len(self.periods.owner)]
            self.chunks = [slice(edges[items.start], edges[items.stop]) for items in self._items]

    def reaching(self, reach: Floats, panel: Panel) -> "Forecasts":
        """Return the same fit with windows as far as `reach`, for which `panel` has the drivers."""
        further = copy(self)
        further.panel, further._reach = panel, np.broadcast_to(reach, len(panel))
        return further

    def of(self, items: slice | Ints) -> Forecast:
        """These items' demand over their whole horizon."""
        return self.task(items)()

    def explain(self, item: int) -> list[str]:
        """Say what the model learnt about this item."""
        panel = self.model.evidence(self.panel.rows(slice(item, item + 1)))
        return self.model.explain(panel, float(self.horizon[item]), self._offset)

    def tasks(self, work: SecondPass[Result]) -> Iterator[Callable[[], Result]]:
        for items, rows in zip(self._items, self.chunks, strict=True):
            then = work(rows)
            if self.periods:
                then = partial(_each_period, self.horizon[items], then)
            yield partial(_both_passes, self.task(items), then)

    def task(self, items: slice | Ints) -> Callable[[], Forecast]:
        """Return the picklable work of forecasting these items."""
        panel = self.panel.rows(items)
        reach = None if self._reach is None else self._reach[items]
        predict = partial(self.model.predict, panel, self.horizon[items], self._offset, reach)
        stretch = np.ones(len(panel)) if self.periods else self.horizon[items]
        ceiling_by = partial(_sold, panel.sales, stretch) if self.model.has_ceiling else None
        return partial(
            _with_history, predict, partial(about_items, panel, self._ending), ceiling_by
        )


def chunks(model: Model, items: int, periods: int) -> list[slice]:
    """They depend on the data alone, never on the number of workers."""
    size = chunk_size(model, periods)
    return [slice(start, min(start + size, items)) for start in range(0, items, size)]


def chunk_size(model: Model, periods: int) -> int:
    return max(min(model.chunk, _MOST_CELLS // periods), 1)


def _with_history(
    predict: Callable[[], Forecast],
    cautions: Callable[[], Notes],
    sold: Callable[[], dict[str, Floats]] | None,
) -> Forecast:
    """Add to the model's forecast what the plain history says."""
    return replace(predict(), cautions=cautions(), **(sold() if sold else {}))


def _sold(sales: Floats, stretch: Floats) -> dict[str, Floats]:
    return {"most_sold": most_sold(sales, stretch), "total_sold": np.nansum(sales, axis=1)}


def _both_passes(first: Callable[[], Forecast], second: Callable[[Forecast], Result]) -> Result:
    return second(first())


def _periods(horizon: Floats) -> Ragged:
    counts = np.maximum(np.ceil(horizon), 1)
    if counts.max() > _MOST_PERIODS or counts.sum() > _MOST_ROWS:
        raise InputError(
            f"each_period takes a horizon of up to {_MOST_PERIODS:,}, and gives up to "
            f"{_MOST_ROWS:,} rows. Shorten the horizon."
        )
    return Ragged(counts.astype(np.int64))


def _each_period(horizon: Floats, then: Callable[[Forecast], Result], whole: Forecast) -> Result:
    rows = _periods(horizon)
    notes, unanswered, cautions = (
        tuple(note.rows(rows.owner) for note in each)
        for each in (whole.notes, whole.unanswered, whole.cautions)
    )
    simulated = np.broadcast_to(whole.simulated, len(horizon))[rows.owner]
    demand = Interleaved(periods_of(whole, horizon), rows.place, rows.owner)
    most, total = (
        None if sold is None else sold[rows.owner] for sold in (whole.most_sold, whole.total_sold)
    )
    by_period = Forecast(demand, notes, unanswered, simulated, whole.bounded, None, cautions)
    return then(replace(by_period, most_sold=most, total_sold=total))
