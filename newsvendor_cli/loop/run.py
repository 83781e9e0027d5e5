"""Ask policies what they would have ordered in a catalogue's past.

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
from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Ints, Mask, split
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.per_item import rows_of
from newsvendor_cli.errors import InputError, counted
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
