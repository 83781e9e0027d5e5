"""A catalogue's past as a world: what `replay` and `backtest` share."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from newsvendor_cli.catalogue.evidence import Catalogue, ready
from newsvendor_cli.catalogue.forecasts import Forecasts, chunk_size
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.loop.world import Chunk, World

_CHUNK_WITHOUT_MODEL = 16_384  # items


class RecordedSales(World):
    """Sales stand for demand, and every policy sees the sales that were really recorded."""

    label = "Replaying"

    def __init__(self, catalogue: Catalogue, memory: int | None = None) -> None:
        """With `memory`, policies see only so many last periods."""
        self.catalogue, self.panel, self._memory = catalogue, catalogue.history.panel, memory
        self.items = len(self.panel)
        self.end = whole_periods(self.panel)

    def date(self, period: int) -> str:
        """Return the date, or the number, at which this period of the history starts."""
        calendar = self.panel.calendar
        return calendar.label(int(calendar.starts(period)))

    @abstractmethod
    def step_of(self, now: int, rows: Ints) -> Ints | int:
        """Return the step that these items' orders belong to, if they are placed `now`."""

    def chunk_size(self, forecaster: Forecaster | None) -> int:
        if forecaster is None:
            return _CHUNK_WITHOUT_MODEL
        return chunk_size(forecaster.model, self.panel.periods)

    def chunks(
        self, now: int, items: Mask, forecaster: Forecaster | None, terms: ItemTerms
    ) -> Iterator[Chunk]:
        if forecaster is None:
            panel = self._remembered(self.catalogue.past_sales(now), now)
            for rows in _split(np.flatnonzero(items), _CHUNK_WITHOUT_MODEL):
                evidence = partial(with_forecast, panel.rows(rows), None)
                yield Chunk(rows, self.step_of(now, rows), evidence)
            return
        seen, panel = self.known(now, forecaster)
        terms = terms.rows(seen)
        panel = ready(panel, terms.horizon if terms.reach is None else terms.reach)
        fit = partial(Forecasts, forecaster.model, panel, terms.horizon, reach=terms.reach)
        parts = _split(np.flatnonzero(items[seen]), chunk_size(forecaster.model, panel.periods))
        fitted = fit() if len(parts) > 1 else None  # a lone chunk's worker does the fit too
        for part in parts:
            evidence = partial(fit_and_forecast, fit, part)
            if fitted:
                evidence = partial(with_forecast, panel.rows(part), fitted.task(part))
            yield Chunk(seen[part], self.step_of(now, seen[part]), evidence)

    def known(self, now: int, forecaster: Forecaster) -> tuple[Ints, Panel]:
        """Return the items that had appeared after `now` periods, and what was known of them."""
        seen, panel = self.catalogue.past(forecaster.model, now)
        return seen, forecaster.sees(self._remembered(panel, now))

    def _remembered(self, panel: Panel, now: int) -> Panel:
        return panel.span(max(now - self._memory, 0), now) if self._memory else panel


def whole_periods(panel: Panel) -> int:
    """Return the number of periods, without a last one that is incomplete."""
    return panel.periods - bool(panel.exposure[-1] < 1)


def _split(rows: Ints, size: int) -> list[Ints]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def with_forecast(
    panel: Panel, forecast: Callable[[], Forecast] | None
) -> tuple[Panel, Forecast | None]:
    return panel, forecast() if forecast else None


def fit_and_forecast(
    fit: Callable[[], Forecasts], rows: Ints | slice
) -> tuple[Panel, Forecast | None]:
    fitted = fit()
    return fitted.panel.rows(rows), fitted.of(rows)
