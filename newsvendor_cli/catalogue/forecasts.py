"""The first pass: a forecast for every item, chunk by chunk and in any process."""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from newsvendor_cli.catalogue.cautions import about_ending, about_items
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Notes
from newsvendor_cli.core.panel import Panel

Result = TypeVar("Result")
SecondPass = Callable[[slice], Callable[[Forecast], Result]]
"""From a chunk's rows to the picklable work on its forecast."""

_MOST_CELLS = 1 << 21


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
        fitted: Model | None = None,
    ) -> None:
        """`start` and `reach` are those of `Model.predict`.

        The last `new` items have no history, and so nothing to teach. `fitted` spares the fit,
        if the model has been fitted to these sales already.
        """
        teaching = panel.rows(slice(-new)) if new else panel
        self.model = fitted or model.fit(model.evidence(teaching))
        self.panel, self.horizon = panel, np.broadcast_to(horizon, len(panel))
        self._reach = None if reach is None else np.broadcast_to(reach, len(panel))
        self._start, self._ending = start, about_ending(teaching)
        self.chunks = chunks(model, len(panel), panel.periods)

    @property
    def warnings(self) -> list[str]:
        """What is odd about the end of the file, which is also a caution on each item."""
        return [f"{note.text[0].upper()}{note.text[1:]}." for note in self._ending]

    def reaching(self, reach: Floats, panel: Panel) -> "Forecasts":
        """Return the same fit with windows as far as `reach`, for which `panel` has the drivers."""
        further = copy(self)
        further.panel, further._reach = panel, np.broadcast_to(reach, len(panel))
        return further

    def of(self, items: slice | Ints) -> Forecast:
        """These items' demand over their whole horizon."""
        return self.task(items)()

    def explain(self, items: Ints) -> list[list[str]]:
        """Say what the model learnt about each of these items."""
        lines = []
        for part in chunks(self.model, len(items), self.panel.periods):
            panel = self.model.evidence(self.panel.rows(items[part]))
            lines += self.model.explain(panel, self.horizon[items[part]], self._start)
        return lines

    def tasks(self, work: SecondPass[Result]) -> Iterator[Callable[[], Result]]:
        return (partial(_both_passes, self.task(items), work(items)) for items in self.chunks)

    def task(self, items: slice | Ints) -> Callable[[], Forecast]:
        """Return the picklable work of forecasting these items."""
        panel = self.panel.rows(items)
        reach = None if self._reach is None else self._reach[items]
        predict = partial(self.model.predict, panel, self.horizon[items], self._start, reach)
        return partial(_with_cautions, predict, panel, self._ending)


def chunks(model: Model, items: int, periods: int) -> list[slice]:
    """They depend on the data alone, never on the number of workers."""
    size = chunk_size(model, periods)
    return [slice(start, min(start + size, items)) for start in range(0, items, size)]


def chunk_size(model: Model, periods: int) -> int:
    return max(min(model.chunk, _MOST_CELLS // periods), 1)


def _with_cautions(predict: Callable[[], Forecast], panel: Panel, ending: Notes) -> Forecast:
    """Add to the model's forecast what the plain history says."""
    return replace(predict(), cautions=about_items(panel, ending))


def _both_passes(first: Callable[[], Forecast], second: Callable[[Forecast], Result]) -> Result:
    return second(first())
