"""Worlds made of a catalogue's past: its periods for `replay`, and its windows for `backtest`."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from newsvendor_cli.catalogue.evidence import Catalogue, ready
from newsvendor_cli.catalogue.forecasts import Forecasts, chunk_size
from newsvendor_cli.catalogue.orderer import Orderer
from newsvendor_cli.catalogue.reorder import RepeatedOrder
from newsvendor_cli.core.arrays import Floats, Ints, Mask, anywhere
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.inventory.lead_times import drawn_lead_times
from newsvendor_cli.core.notes import noted
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.stock import Flow, Stock
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.loop.ledger import Entries
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.loop.world import Chunk, Moment, Stage, World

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
        self, now: int, items: Mask, forecaster: Forecaster | None, orderer: Orderer
    ) -> Iterator[Chunk]:
        if forecaster is None:
            panel = self._remembered(self.catalogue.past_sales(now), now)
            for rows in _split(np.flatnonzero(items), _CHUNK_WITHOUT_MODEL):
                yield Chunk(rows, partial(_without_forecast, panel.rows(rows)))
            return
        seen, panel = self.catalogue.past(forecaster.model, now)
        panel, orderer = forecaster.sees(self._remembered(panel, now)), orderer.rows(seen)
        panel = ready(panel, orderer.horizon if orderer.reach is None else orderer.reach)
        fit = partial(Forecasts, forecaster.model, panel, orderer.horizon, reach=orderer.reach)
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


class RecordedPeriods(RecordedSales):
    """The last whole periods, one after another, with the stock carried over.

    No order is placed that is expected after the last of them. Where lead times vary, the seed
    gives each period's order its delay, whichever policy places it.
    """

    def __init__(self, catalogue: Catalogue, orderer: RepeatedOrder, periods: int) -> None:
        """`orderer` has the items of the history alone."""
        super().__init__(catalogue)
        self.steps, self.first = periods, self.end - periods
        self.terms = orderer.terms.for_each(self.items)
        self._check_length()
        self.demand = self.panel.sales[:, self.first : self.end]
        self.usable = ~noted(orderer.unanswered, self.items)
        reached = np.arange(periods) >= self.terms.arrival[:, None]
        self.scored = ~np.isnan(self.demand) & reached & self.usable[:, None]
        """By item and step: the observed periods that an order can reach."""
        if not self.scored.any():
            raise InputError("No period that an order can reach was observed. Raise --periods.")
        self._lead_times: Floats | None = None
        if self.terms.varies.any():
            chances = np.random.default_rng(orderer.seed).random((periods, self.items)).T
            self._lead_times = drawn_lead_times(self.terms, chances).clip(max=periods)

    @property
    def last_order(self) -> int:
        """The last period of the history in which an order can be placed and still arrive."""
        return self.end - 1 - int(self.terms.arrival[self.usable].min())

    def stages(self) -> Iterator[Stage]:
        for step in range(self.steps):
            in_time = self.usable & (step + self.terms.lead_time < self.steps)
            reviewed = in_time & (step % self.terms.review_period == 0)
            moment = Moment(self.first + step, np.full(self.items, step), reviewed, in_time)
            yield Stage([moment], slice(step, step + 1), f"Replaying {step + 1} of {self.steps}")

    def play(self, orderer: Orderer, orders: Floats, steps: slice) -> tuple[Stock, Entries]:
        order, demand = np.nan_to_num(orders[:, 0]), self.demand[:, steps.start]
        actual = None if self._lead_times is None else self._lead_times[:, steps.start]
        stock = orderer.stock.with_order(order, self.terms.lead_time, actual)
        stock, flow = stock.advance(np.nan_to_num(demand), self.terms.backorders)
        return stock.tidied(), Entries.of(order, demand, Flow(*(part.round(9) for part in flow)))

    def _check_length(self) -> None:
        if self.first <= 0:
            fix = f"Use --periods {self.end - 1} or fewer."
            raise InputError(
                f"periods is {self.steps:,}, but the file has "
                f"{counted(self.end, self.panel.calendar.name)}, and the first order needs some "
                f"history. {fix if self.end > 1 else 'Give a longer history.'}"
            )
        if (lead_time := self.terms.lead_time.min()) >= self.steps:
            raise InputError(
                f"No order could arrive within the replay, since the lead time is {lead_time:g}. "
                f"Use --periods {int(lead_time) + 1} or more."
            )


class RecordedWindows(RecordedSales):
    """For each item, back-to-back windows of its horizon that end with the history.

    Each window starts with an empty shelf, and what is left at its end is lost.
    """

    def __init__(
        self, catalogue: Catalogue, horizon: Floats, windows: int, memory: int | None
    ) -> None:
        """`horizon` is in whole periods, by item of the history or one for all."""
        super().__init__(catalogue, memory)
        self.steps, horizon = windows, np.broadcast_to(horizon, self.items)
        self._check_length(int(horizon.min()))
        self.lengths = np.minimum(horizon, self.end).astype(np.int64)
        self.starts: Ints = self.end - self.lengths[:, None] * np.arange(windows, 0, -1)
        """By item and window, its first period; 0 or less where there is no history before it."""
        self.demand = self._totals(self.panel.sales)
        sold_out = self.panel.sold_out
        self.sold_out = np.zeros(self.demand.shape, bool)
        """By item and window, whether some period in it sold out."""
        if sold_out is not None:
            self.sold_out = self._totals(sold_out) > 0

    def stages(self) -> Iterator[Stage]:
        moments = []
        for now in np.unique(self.starts[self.starts > 0]).tolist():
            begins = self.starts == now
            reviewed = anywhere(begins)
            moments.append(Moment(now, begins.argmax(axis=1).astype(np.int16), reviewed, reviewed))
        yield Stage(moments, slice(0, self.steps), "Replaying")

    def play(self, orderer: Orderer, orders: Floats, steps: slice) -> tuple[Stock, Entries]:
        # The windows do not affect each other, so each is a path from a shelf that holds its order.
        _, flow = Stock(on_hand=orders).advance(self.demand, backorders=np.zeros(1, bool))
        return orderer.stock, Entries.of(orders, self.demand, flow._replace(received=orders))

    def _totals(self, cells: Floats | Mask) -> Floats:
        """Add up each window's periods. It is NaN with a blank among them, or no history before."""
        totals = np.full(self.starts.shape, np.nan)
        for length in np.unique(self.lengths).tolist():
            items = np.flatnonzero(self.lengths == length)
            if count := np.count_nonzero(self.starts[items[0]] > 0):
                tested = cells[items, self.end - count * length : self.end]
                totals[items, -count:] = tested.reshape(len(items), count, length).sum(axis=2)
        return totals

    def _check_length(self, shortest: int) -> None:
        if self.end > shortest * self.steps:
            return
        most = (self.end - 1) // shortest
        fix = f"Use --origins {most} or fewer, or" if most > 0 else "Use"
        raise InputError(
            f"origins × horizon is {counted(self.steps * shortest, self.panel.calendar.name)}, but "
            f"the file has {self.end:,}, and the first window needs some history. {fix} a shorter "
            "--horizon."
        )


def _split(rows: Ints, size: int) -> list[Ints]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _without_forecast(panel: Panel) -> tuple[Panel, None]:
    return panel, None


def _with_forecast(panel: Panel, forecast: Callable[[], Forecast]) -> tuple[Panel, Forecast]:
    return panel, forecast()


def _fit_and_forecast(fit: Callable[[], Forecasts], rows: Ints) -> tuple[Panel, Forecast]:
    fitted = fit()
    return fitted.panel.rows(rows), fitted.of(rows)
