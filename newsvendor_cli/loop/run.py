"""The orders of a catalogue's past: those that policies would have placed, and the user's own.

Sales stand for demand, and every policy sees the sales that were really recorded by then. `replay`
and `backtest` differ in the items that they ask about, and in what they do with the orders.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain
from math import ceil
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.evidence import Catalogue, ready
from newsvendor_cli.catalogue.forecasts import Forecasts, chunk_size
from newsvendor_cli.catalogue.tables import joined_names
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, Ints, Mask, split
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.per_item import rows_of
from newsvendor_cli.errors import InputError, counted, listed, quoted
from newsvendor_cli.loop.policy import Policy, Proposal, Situation
from newsvendor_cli.workers import Pool

_CHUNK_WITHOUT_MODEL = 16_384  # items
_THREADS_FROM = 256  # items; fewer are mostly Python, which holds the GIL

Contender = tuple[Policy, ItemTerms]
"""A policy, with its terms and its stock. All contenders have the same horizon."""
Fitting = tuple[Ints, Panel, Callable[[], Forecasts]]
"""The items that had appeared by some time, what was known of them, and the model's fit."""
Question = tuple["Chunk", dict[int, Contender]]
"""A chunk, and those who are asked about it, by their places among the contenders."""
_USUAL_GAP = 0.9
"""The quantile of the gaps between order dates that counts as the buyer's own rhythm."""
_MOST_NAMED = 5
_FAR_SHORT_IN_ALL, _FAR_SHORT_OF_ONE, _FEW_UNITS = 0.15, 0.5, 10
"""The shares of scored sales that the stock and orders may fail to cover, beyond a few units."""


class Chunk(NamedTuple):
    """Some orders to be placed, and what was known. It can be sent to any worker."""

    rows: Ints
    """The item of each order."""
    now: Ints | int
    """The periods that had passed by each, or by all."""
    panel: Panel
    forecast: Callable[[], Forecast] | None = None


class Reply(NamedTuple):
    """One contender's proposal for one chunk."""

    contender: int
    rows: Ints
    now: Ints | int
    proposal: Proposal


class Past:
    """A catalogue's history. With `memory`, policies see only so many last periods."""

    def __init__(self, catalogue: Catalogue, memory: int | None = None) -> None:
        self.catalogue, self.panel, self._memory = catalogue, catalogue.history.panel, memory
        self.items, self.end = len(self.panel), whole_periods(self.panel)
        incomplete = f"the last {self.panel.calendar.name} is incomplete, so it is not scored"
        self.notes = [incomplete] if self.end < self.panel.periods else []

    def check_length(self, setting: str, count: int, length: int = 1) -> None:
        """Refuse to try `count` stretches of so many periods, if that leaves no history."""
        if count > (most := (self.end - 1) // length):
            fix = f"Use --{setting} {most} or fewer" if most > 0 else "Give a longer history"
            raise InputError(
                f"The file has {counted(self.end, self.panel.calendar.name)}, and --{setting} "
                f"{count} takes {count * length:,}, but the first order needs some history. {fix}"
                + (", or a shorter --horizon." if length > 1 else ".")
            )

    def date(self, period: int) -> str:
        """Return the date, or the number, at which this period of the history starts."""
        calendar = self.panel.calendar
        return calendar.label(int(calendar.starts(period)))

    def replies(
        self,
        due: dict[int, Mask],
        contenders: Sequence[Contender],
        pool: Pool,
        *,
        with_offers: bool = False,
    ) -> Iterator[Reply]:
        """Ask every contender about the items that are `due` after each number of periods.

        Contenders with the same model form a team, for which each chunk is forecast once.
        """
        teams = defaultdict[Model | None, dict[int, Contender]](dict)
        for place, (policy, terms) in enumerate(contenders):
            teams[policy.model][place] = policy, terms

        def questions_at(now: int) -> Iterator[Question]:
            for model, team in teams.items():
                for chunk in self.chunks(now, due[now], model, contenders[0][1]):
                    if np.array_equal(chunk.rows, np.arange(self.items)):
                        yield chunk, team
                    else:
                        yield chunk, {i: rows_of(whole, chunk.rows) for i, whole in team.items()}

        counts = [ceil(self.items / self.chunk_size(model)) for model in teams]
        batches, count = ([one] for now in due for one in questions_at(now)), len(due) * sum(counts)
        if max(counts) == 1:  # chunks so small that one worker takes all those of a time
            batches, count = (list(questions_at(now)) for now in due), len(due)
        tasks = (partial(_ask, batch, with_offers) for batch in batches)
        return chain.from_iterable(pool.run(tasks, count, "Replaying", self.items >= _THREADS_FROM))

    def chunk_size(self, model: Model | None) -> int:
        """Return about how many items a chunk holds. It never depends on the workers."""
        return chunk_size(model, self.panel.periods) if model else _CHUNK_WITHOUT_MODEL

    def chunks(
        self, now: int, items: Mask, model: Model | None, terms: ItemTerms
    ) -> Iterator[Chunk]:
        """Give what was known of these items after `now` periods, and nothing that came later.

        An item that cannot yet be forecast is left out.
        """
        if model is None:
            panel = self._remembered(self.catalogue.past_sales(now), now)
            for rows in split(np.flatnonzero(items), _CHUNK_WITHOUT_MODEL):
                yield Chunk(rows, now, panel.rows(rows))
            return
        seen, panel, fit = self.fitting(now, model, terms)
        parts = split(np.flatnonzero(items[seen]), chunk_size(model, panel.periods))
        fitted = fit() if len(parts) > 1 else None  # a lone chunk's worker does the fit too
        for part in parts:
            forecast = fitted.task(part) if fitted else partial(fit_and_forecast, fit, part)
            yield Chunk(seen[part], now, panel.rows(part), forecast)

    def fitting(self, now: int, model: Model, terms: ItemTerms) -> Fitting:
        seen, panel = self.known(now, model)
        horizon, reach = np.broadcast_to(terms.horizon, self.items)[seen], terms.reach
        if reach is not None:  # a store looks as far as any warehouse
            reach = reach.max(keepdims=True) if terms.network else terms.rows(seen).reach
        panel = ready(panel, horizon if reach is None else reach)
        return seen, panel, partial(Forecasts, model, panel, horizon, reach=reach)

    def known(self, now: int, model: Model) -> tuple[Ints, Panel]:
        """Return the items that had appeared after `now` periods, and what was known of them."""
        seen, panel = self.catalogue.past(model, now)
        return seen, self._remembered(panel, now)

    def _remembered(self, panel: Panel, now: int) -> Panel:
        return panel.span(max(now - self._memory, 0), now) if self._memory else panel


def whole_periods(panel: Panel) -> int:
    """Return the number of periods, without a last one that is incomplete."""
    return panel.periods - bool(panel.exposure[-1] < 1)


def fit_and_forecast(fit: Callable[[], Forecasts], rows: Ints | slice) -> Forecast:
    return fit().of(rows)


def _ask(questions: list[Question], with_offers: bool) -> list[Reply]:
    """Forecast each chunk, and ask its team. Only what is needed is sent back."""
    replies = []
    for chunk, team in questions:
        forecast = chunk.forecast() if chunk.forecast else None
        for place, (policy, terms) in team.items():
            order, step, why, offer, _ = policy.propose(Situation(chunk.panel, forecast, terms))
            slim = Proposal(order, step, why, offer if with_offers else None)
            replies.append(Reply(place, chunk.rows, chunk.now, slim))
    return replies


class OwnOrders:
    """A file of the user's orders, which speaks for the periods `first` to `last`, both included.

    Those are its dates, and on either side as many periods as it commonly goes without an order,
    and any that follow in which nothing at all was sold. If it has one date, an order lasts for
    the shortest horizon. To score any other period as one with no order would make every other
    policy look better than it is.
    """

    def __init__(self, past: Past, terms: ItemTerms) -> None:
        actual, coverage = past.catalogue.actual, past.catalogue.actual_coverage
        assert actual is not None
        assert coverage
        self._past, self._coverage, self.source = past, coverage, coverage.source
        self.orders = np.nan_to_num(actual[: past.items])
        """By item and period of the history, with 0 where the file has no row."""
        self.dated = np.flatnonzero((~np.isnan(actual)).any(axis=0))
        """The periods in which it has a row."""
        self.listed = coverage.listed[: past.items]
        """The items that it has a row for; with a warehouse, at both levels of their product."""
        if chain := terms.network:
            bought, sent = (chain.total(1.0 * self.listed, at) for at in (chain.buys, ~chain.buys))
            self.listed = (bought * sent > 0)[chain.group]
            if not self.listed.any():
                raise InputError(
                    f"--against: {self.source} needs both what {chain.name} bought and what it "
                    "sent to the stores, each under the key of the place that got it."
                )

        gaps = np.diff(self.dated) if len(self.dated) > 1 else terms.horizon.min(keepdims=True)
        self._quiet = int(np.quantile(gaps, _USUAL_GAP, method="lower")) - 1
        days, panel = (coverage.first_day, coverage.last_day), past.panel
        first, last = (np.floor(panel.calendar.time_of(day) + 1e-9) for day in days)
        trading = np.flatnonzero((panel.sales > 0).any(axis=0))
        self.first = int(trading[trading < first - self._quiet].max(initial=-1)) + 1
        self.last = int(trading[trading > last + self._quiet].min(initial=panel.periods)) - 1

    def refuse_periods_beyond(self, first: int, last: int) -> None:
        """Stop if a replay that orders from `first` to `last` would take silence for 0."""
        if self.first <= first and last <= self.last:
            return
        past, end, fixes = self._past, self._past.end, []
        calendar = past.panel.calendar
        if last > self.last:
            end = self.dated[-1] + 1
            fixes.append(f"--until {calendar.label(int(calendar.starts(end)) - 1)}")
        if end - self.dated[0] < past.end - first:
            fixes.append(f"--periods {max(end - self.dated[0], 1)}")
        dates = map(calendar.label, (self._coverage.first_day, self._coverage.last_day))
        raise InputError(
            f"--against: {self.source} has orders from {' to '.join(dates)}, but the "
            f"replay needs them from {past.date(first)} to {past.date(last)}. The other "
            f"periods would count as ordering nothing. Use {' and '.join(fixes)}, with the stock "
            "as it was then; or, if nothing was ordered, say so in a row with a quantity of 0."
        )

    def refuse_far_short(self, missing: Floats, sold: Floats, fix: str) -> None:
        """Stop if the stock and the orders leave many of the units `sold` unexplained, by item.

        Every recorded sale was made. So where few are `missing`, they are taken to have been there,
        as after an early delivery or a miscount.
        """
        far_short = missing > np.maximum(_FAR_SHORT_OF_ONE * sold, _FEW_UNITS)
        if missing.sum() > max(_FAR_SHORT_IN_ALL * sold.sum(), _FEW_UNITS):
            far_short = missing > _FAR_SHORT_IN_ALL * sold
        if (rows := np.flatnonzero(far_short)).size:
            rows = rows[np.argsort(-missing[rows], kind="stable")]
            raise InputError(
                f"--against: the orders in {self.source} cannot have supplied "
                f"{missing[rows].sum():,.0f} of the {sold[rows].sum():,.0f} units sold of "
                f"{self._named(rows)}. Check that {self.source} has all their orders, in the units "
                f"of the sales, {fix}."
            )

    def warnings(self) -> list[str]:
        """Name the items that the file lacks, and those that the sales lack."""
        warnings = []
        if len(unlisted := np.flatnonzero(~self.listed)):
            warnings.append(
                f"{self.source} has no order for {counted(len(unlisted), 'item')}, so all the "
                f"totals leave {'it' if len(unlisted) == 1 else 'them'} out: "
                f"{self._named(unlisted)}. A row with a quantity of 0 brings an item in."
            )
        if unmatched := self._coverage.unmatched:
            warnings.append(
                f"{self.source} has orders for {counted(len(unmatched), 'code')} that the sales "
                f"lack, which count for nothing: {listed(map(quoted, unmatched))}."
            )
        return warnings

    def longest_silence(self, first: int, last: int) -> list[str]:
        """A hole in the file looks like a pause in ordering, so an unusual one is named."""
        edges = np.r_[first - 1, self.dated[(self.dated >= first) & (self.dated <= last)], last + 1]
        silences = np.diff(edges) - 1
        if silences.max() <= 2 * self._quiet + 1:
            return []
        periods = counted(int(silences.max()), self._past.panel.calendar.name)
        return [
            f"{self.source} has no order at all in the {periods} from "
            f"{self._past.date(edges[silences.argmax()] + 1)}. If orders are missing from it, the "
            "saving against it is too large."
        ]

    def _named(self, rows: Ints) -> str:
        names = joined_names(self._past.catalogue.keys.iloc[rows[:_MOST_NAMED]])
        return listed(map(quoted, names), _MOST_NAMED, len(rows))
