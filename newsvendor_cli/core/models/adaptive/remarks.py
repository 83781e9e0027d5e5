"""The notes on a forecast: what the model has assumed, and what it cannot know."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, anywhere
from newsvendor_cli.core.models.adaptive.history import values_of
from newsvendor_cli.core.models.adaptive.parameters import RemarkParameters
from newsvendor_cli.core.models.adaptive.shared import Workings
from newsvendor_cli.core.models.adaptive.sums import SMALL
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import OPEN, Driver, Panel

NOTHING_KNOWN = "no period says anything about demand, for this item or any other"

_STOPPED_SURPRISE = 9.0  # −log of the probability of the silence
_REGULAR_SALES = 6
_LEAST_SILENT_PERIODS, _LEAST_SILENT_DAYS = 6, 21
_PAUSE_MARGIN = 1.5


def notes(
    work: Workings, panel: Panel, overlap: Floats, params: RemarkParameters
) -> Iterator[Note]:
    """The same notes in the same order, for any items of one catalogue.

    `overlap` is how much of each coming span lies within each item's horizon.
    """
    everyone, year = np.ones(len(panel), bool), panel.calendar.per_year
    for note in _about_closures(work, panel.periods, overlap, params):
        yield note.only(everyone)

    state = work.start.state
    dormant = (state.missed > params.dormant_sales) & (state.silence >= params.long_break)
    if year:
        dormant |= (state.silence > max(year, params.long_break)) & (state.missed > 1)
    yield Note(
        "dormant",
        "it has not sold for a long time (if it is gone for good, mark it discontinued)",
        dormant & (state.occasions > 0) & ~work.unsold,
    )
    yield Note(
        "stopped",
        "it sold regularly and has stopped selling, with no season or stock-out to explain that",
        _stopped(work, panel, overlap),
    )
    yield Note(
        "recent_step",
        f"its sales have stepped to a new level, so the {panel.calendar.name}s before that are "
        "set aside",
        work.step > 0,
    )
    long_horizon = overlap.sum(axis=0) > max(params.season_share * year, 1)
    yield Note(
        "unseen_season",
        "the horizon reaches a time of year that the file has never seen, so no season is allowed "
        "for (give an uplift if one is coming)",
        everyone & long_horizon & (panel.periods < year),
    )
    for driver in panel.drivers:
        if driver.name != OPEN:
            novel = _novel(driver, panel.periods, len(overlap) - 1, params)
            yield Note(
                "driver_out_of_range",
                f"{driver.name} takes a value that this item's history has never seen, so its "
                "effect is a guess",
                everyone & (novel & (overlap[1:] > 0)).any(axis=0),
            )


def _stopped(work: Workings, panel: Panel, overlap: Floats) -> Mask:
    """Return the regular sellers whose silence nothing explains.

    An item sold in n of the m periods from its first sale to its last. With Jeffreys's prior on
    its chance of a sale, z more periods without one have the probability

        B(n + ½, m − n + ½ + z) / B(n + ½, m − n + ½)

    Here z is in ordinary periods, so a blank, a stock-out or a closure adds nothing to it, and a
    period out of season little. The silence must also be long in itself, and much longer than any
    pause from which the item has come back. Nor has it stopped if a year ago it was just as
    silent, and then sold within the horizon.
    """
    stopped, silence = np.zeros(len(panel), bool), work.start.state.silence
    least = _LEAST_SILENT_DAYS if panel.calendar.daily else _LEAST_SILENT_PERIODS
    items = np.flatnonzero((silence > 0) & ~work.history.sales[-least:].any(axis=0))
    sold = work.history.sales[:, items] > 0
    seen = work.history.exposure[:, items] * work.factors.total[: panel.periods, items] > 0

    clock = np.cumsum(seen, axis=0)
    last_sale = np.maximum.accumulate(clock * sold, axis=0)
    waited = (clock - last_sale) * (last_sale > 0)
    longest_pause = (waited[:-1] * sold[1:]).max(axis=0, initial=0)
    sales, pauses = sold.sum(axis=0), (seen & (waited > 0)).sum(axis=0) - waited[-1]
    a, b = sales + 0.5, pauses + 0.5
    surprise = special.betaln(a, b) - special.betaln(a, b + silence[items])
    stopped[items] = (
        (surprise > _STOPPED_SURPRISE)
        & (sales >= _REGULAR_SALES)
        & (waited[-1] >= np.maximum(least, _PAUSE_MARGIN * longest_pause))
    )

    year_ago = panel.periods - round(panel.calendar.per_year)
    if least <= year_ago < panel.periods:
        before, after = slice(year_ago - least, year_ago), slice(year_ago, year_ago + len(overlap))
        was_silent = seen[before].any(axis=0) & ~sold[before].any(axis=0)
        within = overlap[1 : len(sold[after]) + 1, items] > 0
        stopped[items] &= ~(was_silent & (sold[after][: len(within)] & within).any(axis=0))
    return stopped


def holidays_ahead(panel: Panel, start: float, horizon: Floats) -> Iterator[Note]:
    """A note that names the holidays within each item's horizon, in the order that they come."""
    if not panel.holidays:
        return
    calendar, begins = panel.calendar, panel.periods - 1 + panel.exposure[-1] + start
    first_day = int(calendar.day_at(np.array(begins)))
    coming = sorted(
        (calendar.time_of(int(days[days >= first_day].min())), name)
        for name, days, _ in panel.holidays
        if (days >= first_day).any()
    )
    counts = np.searchsorted([time for time, _ in coming], begins + horizon - SMALL) * (horizon > 0)
    for count in np.unique(counts[counts > 0]):
        names = ", ".join(name for _, name in coming[:count])
        yield Note("holiday", f"the horizon includes {names}", counts == count)


def _about_closures(
    work: Workings, periods: int, overlap: Floats, params: RemarkParameters
) -> Iterator[Note]:
    # These have items down and periods across.
    is_open, inferred = (work.factors.opening.share > 0).T, work.factors.opening.inferred.T
    within, coming = (overlap > 0).T, slice(periods - 1, None)
    closed = anywhere(within) & ~anywhere(within & is_open[:, coming])
    yield Note("closed", "the shop is expected to be closed throughout the horizon", closed)
    yield Note(
        "inferred_closure",
        "no demand is expected in some of the horizon, since nothing sold at such times before "
        "(if it will be open, say so in a column named open)",
        anywhere(within & inferred[:, coming]),
    )
    lately = inferred[:, max(periods - params.long_break, 0) : periods]
    yield Note(
        "reopens",
        f"no item sold in the last {params.long_break} periods or more: the shop is taken to have "
        "been closed, and to reopen now",
        (lately.sum(axis=1) == params.long_break) & ~closed,
    )


def _novel(driver: Driver, periods: int, ahead: int, params: RemarkParameters) -> Mask:
    """The coming periods in which the driver has a value unlike any in the item's past."""
    past, coming = np.split(values_of(driver, periods + ahead), [periods])
    if driver.categories:
        seen = np.zeros((len(driver.categories) + 1, past.shape[1]), bool)  # the last row for NaN
        np.put_along_axis(seen, np.nan_to_num(past, nan=-1).astype(np.int64), True, axis=0)
        seen[-1] = True
        return ~np.take_along_axis(seen, np.nan_to_num(coming, nan=-1).astype(np.int64), axis=0)
    low, high = np.fmin.reduce(past), np.fmax.reduce(past)
    margin = params.driver_margin * (high - low) + SMALL * np.abs(high)
    return (coming < low - margin) | (coming > high + margin)
