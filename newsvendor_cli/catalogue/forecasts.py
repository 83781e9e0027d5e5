"""A forecast for every item, chunk by chunk and in any process, with cautions on its history."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, anywhere
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.core.panel import OPEN, Panel
from newsvendor_cli.errors import counted

Task = Callable[[], Forecast]
"""The picklable work of forecasting some items."""

_MOST_CELLS = 1 << 21

_LITTLE_HISTORY = 8  # periods
_NOTABLE_SALE = 20  # units
_LOOK_BACK = 64  # periods
_SHORT = 0.4  # of the usual sales, under which the last period may be incomplete


class Forecasts:
    """A model fitted to a whole panel. `horizon` has one entry, or one for each item.

    It holds no forecast: each of the `chunks` gets a `task`, and keeps only what it needs of that.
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
        self._start, self._ending = start, _about_ending(teaching)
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

    def task(self, items: slice | Ints) -> Task:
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


def _with_cautions(predict: Task, panel: Panel, ending: Notes) -> Forecast:
    """Add to the model's forecast what the plain history says, whatever the model."""
    forecast = predict()
    blank = np.isnan(sales := panel.sales)
    observed = np.full(len(panel), panel.periods)
    if blank.any():
        observed, sales = observed - blank.sum(axis=1), np.where(blank, 0, sales)
    total, peak = np.einsum("nt->n", sales), sales.max(axis=1)
    few, unsold = (observed > 0) & (observed < _LITTLE_HISTORY), (observed > 0) & (total == 0)
    notes = [
        Note("no_history", "no history", observed == 0),
        Note("little_history", f"little history: under {_LITTLE_HISTORY} periods", few),
        Note("never_sold", "never sold", unsold),
        Note(
            "one_sale_dominates",
            "one sale dominates: one period holds over half of all that it sold",
            (peak > total / 2) & (peak >= _NOTABLE_SALE) & (observed >= 4),
        ),
    ]
    if panel.prior_mean is not None:
        text = "its zeros count against your guess (if it is yet to launch, leave them blank)"
        alike = anywhere(panel.like.sales > 0) if panel.like else np.False_  # its zeros never count
        notes.append(Note("guess_unsold", text, unsold & (panel.prior_mean > 0) & ~alike))
    if panel.sold_out is not None:
        text = "sold out at times, so demand was more than sales"
        notes.append(Note("sold_out", text, anywhere(panel.sold_out)))
    notes += [note.only(total > 0) for note in ending]
    return replace(forecast, cautions=applying(notes))


def _about_ending(panel: Panel) -> Notes:
    """Whether the whole file ends in a way that its earlier periods give no reason to expect."""
    end = panel.periods
    while end > 1 and np.isnan(panel.sales[:, end - 1]).all():  # such as those up to `today`
        end -= 1
    panel = panel.span(0, end)
    recent, name = panel.sales[:, -_LOOK_BACK:], panel.calendar.name
    totals = recent.sum(axis=0, where=~np.isnan(recent)) / panel.exposure[-_LOOK_BACK:]
    shut = [d for d in panel.drivers if d.name == OPEN and not d.values[:, panel.periods - 1].any()]
    day = panel.calendar.starts(panel.periods - 1)
    if not totals.any() or shut or any(day in holiday.days for holiday in panel.holidays):
        return ()
    sold = np.flatnonzero(totals)
    idle, longest = len(totals) - 1 - sold[-1], np.diff(sold).max(initial=1) - 1
    everyone, fix = np.ones(1, bool), "if they are not real, cut them off with until"
    if idle > longest and totals[: sold[-1] + 1].mean() * idle >= _NOTABLE_SALE:
        text = f"the file ends in {counted(idle, name)} in which nothing sold ({fix})"
        return (Note("ends_in_zeros", text, everyone),)
    season = 7 if name == "day" and len(totals) > 14 else 1
    alike = totals[-1 - season :: -season][:6]
    if len(alike) > 1 and 0 < totals[-1] < _SHORT * alike.min() and alike.min() >= _NOTABLE_SALE:
        text = (
            f"the last {name} sold {totals[-1] / np.median(alike):.0%} of the usual, so it may be "
            "cut short (if so, leave it out with until)"
        )
        return (Note("last_period_short", text, everyone),)
    return ()
