"""A catalogue's past as a world: what `replay` and `backtest` share."""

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

    def __init__(self, catalogue: Catalogue, memory: int | None = None) -> None:
        """With `memory`, policies see only so many last periods."""
        self.catalogue, self.panel, self._memory = catalogue, catalogue.history.panel, memory
        self.items = len(self.panel)
        self.end = self.panel.periods - bool(self.panel.exposure[-1] < 1)
        """The number of periods, without a last one that is incomplete."""

    def label(self, period: int) -> str:
        """Return the date, or the number, at which this period of the history starts."""
        calendar = self.panel.calendar
        return calendar.label(int(calendar.starts(period)))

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
                yield Chunk(rows, partial(_without_forecast, panel.rows(rows)))
            return
        seen, panel = self.catalogue.past(forecaster.model, now)
        panel, terms = forecaster.sees(self._remembered(panel, now)), terms.rows(seen)
        panel = ready(panel, terms.horizon if terms.reach is None else terms.reach)
        fit = partial(Forecasts, forecaster.model, panel, terms.horizon, reach=terms.reach)
        parts = _split(np.flatnonzero(items[seen]), chunk_size(forecaster.model, panel.periods))
        if len(parts) == 1:  # no other chunk needs the fit, so a worker can do that too
            yield Chunk(seen[parts[0]], partial(_fit_and_forecast, fit, parts[0]))
        elif parts:
            fitted = fit()
            for part in parts:
                forecast = fitted.task(part)
                yield Chunk(seen[part], partial(_with_forecast, panel.rows(part), forecast))

    def _remembered(self, panel: Panel, now: int) -> Panel:
        return panel.span(max(now - self._memory, 0), now) if self._memory else panel


def _split(rows: Ints, size: int) -> list[Ints]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _without_forecast(panel: Panel) -> tuple[Panel, None]:
    return panel, None


def _with_forecast(panel: Panel, forecast: Callable[[], Forecast]) -> tuple[Panel, Forecast]:
    return panel, forecast()


def _fit_and_forecast(fit: Callable[[], Forecasts], rows: Ints) -> tuple[Panel, Forecast]:
    fitted = fit()
    return fitted.panel.rows(rows), fitted.of(rows)
