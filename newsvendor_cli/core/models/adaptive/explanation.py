"""What the model tells the planner: the notes on a forecast, and why an item got it.

`overlap` has shape (1 + A, n). It is how much of the last period's rest, and of each coming period,
lies within each item's horizon.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from newsvendor_cli.core.arrays import Floats, Mask, anywhere
from newsvendor_cli.core.models.adaptive.distribution import trend_factor
from newsvendor_cli.core.models.adaptive.fit import Estimates
from newsvendor_cli.core.models.adaptive.history import values_of
from newsvendor_cli.core.models.adaptive.sums import SMALL, Cells, total
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import OPEN, Driver, Panel
from newsvendor_cli.errors import counted

NOTHING_KNOWN = "no period says anything about demand, for this item or any other"

_LONG_BREAK = 3
"""The periods without a sale that make a break."""
_DORMANT_SALES = 8.0
"""An item is dormant once this many sales were due and did not come."""
_STOPPED_SURPRISAL = 9.0
"""It has stopped if −log of the probability of its silence is more, and the next three hold."""
_REGULAR_SALES = 6
_LEAST_SILENT_PERIODS, _LEAST_SILENT_DAYS = 6, 21
_PAUSE_MARGIN = 1.5
"""The silence is at least this many times the longest pause from which the item has come back."""
_COMEBACK_SALES = 3
"""It takes this many sales to have come back, since one stray sale may be a clearance."""
_SEASON_SHARE = 0.12
"""The time of year is taken to matter in a horizon of over this share of a year."""
_DRIVER_MARGIN = 0.1
"""The share of its past range by which a driver may leave that range without a note."""
_NOTICEABLE = 0.02
"""Smaller relative effects go unmentioned."""


# Notes


def notes(found: Estimates, panel: Panel, overlap: Floats) -> Iterator[Note]:
    """Yield the same notes in the same order, for any items of one catalogue."""
    everyone, year = np.ones(len(panel), bool), panel.calendar.per_year
    for note in _about_closures(found, panel.periods, overlap):
        yield note.only(everyone)

    state = found.posterior.state
    dormant = (state.missed > _DORMANT_SALES) & (state.silence >= _LONG_BREAK)
    if year:
        dormant |= (state.silence > max(year, _LONG_BREAK)) & (state.missed > 1)
    yield Note(
        "dormant",
        "it has not sold for a long time (if it is gone for good, mark it discontinued)",
        dormant & (state.occasions > 0) & ~found.unsold,
    )
    yield Note(
        "stopped",
        "it sold regularly and has stopped selling, with no season or stock-out to explain that",
        _stopped(found, panel, overlap),
    )
    yield Note(
        "recent_step",
        f"its sales have stepped to a new level, so the {panel.calendar.name}s before that are "
        "set aside",
        found.step > 0,
    )
    long_horizon = sum(overlap) > max(_SEASON_SHARE * year, 1)
    yield Note(
        "unseen_season",
        "the horizon reaches a time of year that the file has never seen, so no season is allowed "
        "for (give an uplift if one is coming)",
        everyone & long_horizon & (panel.periods < year),
    )
    for driver in panel.drivers:
        if driver.name != OPEN:
            novel = _novel(driver, panel.periods, len(overlap) - 1)
            yield Note(
                "driver_out_of_range",
                f"{driver.name} takes a value that this item's history has never seen, so its "
                "effect is a guess",
                everyone & anywhere(novel & (overlap[1:].T > 0)),
            )


def holidays_ahead(panel: Panel, start: float, horizon: Floats) -> Iterator[Note]:
    """Yield notes that name the holidays within each item's horizon, in the order they come."""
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


def _stopped(found: Estimates, panel: Panel, overlap: Floats) -> Mask:
    """Return the regular sellers whose silence nothing explains.

    An item sold in k of the m periods from its first sale to its last. With Jeffreys's prior on
    its chance of a sale, z more periods without one have the probability

        B(k + ½, m − k + ½ + z) / B(k + ½, m − k + ½)

    Here z is in ordinary periods, so a blank, a stock-out or a closure adds nothing to it, and a
    period out of season little. The silence must also be long in itself, and much longer than any
    pause from which the item has come back. Nor has it stopped if a year ago it was just as
    silent, and then sold within the horizon.
    """
    history, silence = found.history, found.posterior.state.silence
    least = _LEAST_SILENT_DAYS if panel.calendar.daily else _LEAST_SILENT_PERIODS
    stopped = (silence > 0) & (total(history.sales[:, -least:]) == 0)
    items = np.flatnonzero(stopped)
    sold = history.sales[items] > 0
    seen = history.exposure[items] * found.factors.foreseen[items, : panel.periods] > 0

    clock = np.cumsum(seen, axis=1, dtype=np.int32)
    last_sale = np.maximum.accumulate(clock * sold, axis=1)
    waited = (clock - last_sale) * (last_sale > 0)
    came_back = sold & (np.cumsum(sold[:, ::-1], axis=1)[:, ::-1] >= _COMEBACK_SALES)
    longest_pause = (waited[:, :-1] * came_back[:, 1:]).max(axis=1, initial=0)
    sales, pauses = sold.sum(axis=1), (seen & (waited > 0)).sum(axis=1) - waited[:, -1]
    a, b = sales + 0.5, pauses + 0.5
    stopped[items] = (
        (special.betaln(a, b) - special.betaln(a, b + silence[items]) > _STOPPED_SURPRISAL)
        & (sales >= _REGULAR_SALES)
        & (waited[:, -1] >= np.maximum(least, _PAUSE_MARGIN * longest_pause))
    )

    year_ago = panel.periods - round(panel.calendar.per_year)
    if least <= year_ago < panel.periods:
        before = np.s_[:, year_ago - least : year_ago]
        was_silent = anywhere(seen[before]) & ~anywhere(sold[before])
        within = overlap[1 : 1 + panel.periods - year_ago, items].T > 0
        sold_again = anywhere(sold[:, year_ago : year_ago + within.shape[1]] & within)
        stopped[items] &= ~(was_silent & sold_again)
    return stopped


def _about_closures(found: Estimates, periods: int, overlap: Floats) -> Iterator[Note]:
    share, inferred = found.factors.opening
    within, coming = (overlap > 0).T, np.s_[:, periods - 1 :]
    closed = anywhere(within) & ~anywhere(within & (share[coming] > 0))
    yield Note("closed", "the shop is expected to be closed throughout the horizon", closed)
    yield Note(
        "inferred_closure",
        "no demand is expected in some of the horizon, since nothing sold at such times before "
        "(if it will be open, say so in a column named open)",
        anywhere(within & inferred[coming]),
    )
    lately = inferred[:, max(periods - _LONG_BREAK, 0) : periods]
    yield Note(
        "reopens",
        f"no item sold in the last {_LONG_BREAK} periods or more: the shop is taken to have been "
        "closed, and to reopen now",
        (lately.sum(axis=1) == _LONG_BREAK) & ~closed,
    )


def _novel(driver: Driver, periods: int, ahead: int) -> Mask:
    """Return the coming periods in which the driver has a value unlike any in the item's past."""
    past, coming = np.hsplit(values_of(driver, periods + ahead), [periods])
    if driver.categories:
        seen = np.zeros((len(past), len(driver.categories) + 1), bool)  # the last is for NaN
        np.put_along_axis(seen, np.nan_to_num(past, nan=-1).astype(np.int64), True, axis=1)
        seen[:, -1] = True
        return ~np.take_along_axis(seen, np.nan_to_num(coming, nan=-1).astype(np.int64), axis=1)
    low, high = (each.reduce(past, axis=1, keepdims=True) for each in (np.fmin, np.fmax))
    margin = _DRIVER_MARGIN * (high - low) + SMALL * np.abs(high)
    return (coming < low - margin) | (coming > high + margin)


# The explanation of one item


def explain(found: Estimates, panel: Panel, item: int, overlap: Floats) -> list[str]:
    """Say why an item got its forecast. Here `overlap` has shape (1 + A,)."""
    if found.unknown[item]:
        return [f"No forecast: {NOTHING_KNOWN}."]
    period, observed = panel.calendar.name, int(np.count_nonzero(found.series.exposure[item]))
    if found.unsold[item]:
        lines = [
            f"Level: nothing has sold in {counted(observed, period)}, so it gets less than an item "
            "that sold one unit in that time."
        ]
    else:
        lines = [*_level(found, panel, item, observed), *_sales(found, item, period, observed)]
    lines += _effects(found, panel, item, overlap)
    if panel.uplift is not None and panel.uplift[item] not in (0, 1):
        lines.append(f"Uplift: × {panel.uplift[item]:g}, as the item file says.")
    return lines


def _level(found: Estimates, panel: Panel, item: int, observed: int) -> Iterator[str]:
    state, period = found.posterior.state, panel.calendar.name
    scale = found.posterior.scale[item] / found.factors.usual[item]
    level = f"{_figure(state.level[item] * scale)} per ordinary {period}"
    if np.isnan(found.prior.mean[item]):
        # These are ordinary periods, of which a busy one is worth several.
        memory = int(np.clip(np.rint(state.effective_periods[item]), 1, observed))
        yield f"Level: {level} now, which rests on about the last {counted(memory, period)}."
    else:
        yield (
            f"Level: {level}. It starts from {_figure(found.prior.mean[item])}, going by "
            f"{_source_of_prior(panel, item)}, and its own sales count for "
            f"{found.posterior.credibility[item]:.0%}."
        )
    if found.step[item]:
        yield f"Step: only the last {counted(int(found.step[item]), period)} are at today's level."
    if abs(growth := trend_factor(state.growth[item]) - 1) > _NOTICEABLE / 10:
        yield f"Trend: {growth:+.1%} a {period}, which is expected to fade slowly."


def _source_of_prior(panel: Panel, item: int) -> str:
    if panel.prior_mean is not None and panel.prior_mean[item] > 0:
        return "your prior"
    if panel.like is not None and np.nansum(panel.like.sales[item]) > 0:
        return "the item that it is like"
    return "the other items of its group or of the file"


def _sales(found: Estimates, item: int, period: str, observed: int) -> Iterator[str]:
    state, scale = found.posterior.state, found.posterior.scale[item]
    share = state.odds[item] / (1 + state.odds[item])
    if 0 < state.occasions[item] < observed and share < 0.85:
        often = f"{share:.0%}" if share >= 0.01 else "under 1%"
        size = _figure(state.size[item] * scale)
        yield f"Lumpiness: lately it sells in {often} of {period}s, about {size} when it does."
    if state.bulk_ratio[item]:
        size = _figure(state.bulk_size[item] * scale)
        yield (
            f"Bulk orders: now and then a sale comes with some {size} more. The level leaves out "
            f"these, which add {state.bulk_ratio[item]:.0%} to it."
        )
    if found.history.censored is not None and (censored := int(found.history.censored[item].sum())):
        yield f"Stock-outs: sales count as a floor on demand in {counted(censored, period)}."


def _effects(found: Estimates, panel: Panel, item: int, overlap: Floats) -> Iterator[str]:
    def coming(cells: Cells) -> Cells:
        """There is a row for each item, or one for all."""
        return cells[min(item, len(cells) - 1), panel.periods - 1 :]

    factors = found.factors
    open_time = overlap * coming(factors.opening.share)
    if open_time.sum() < overlap.sum() * (1 - SMALL):
        closed, horizon = _figure(overlap.sum() - open_time.sum()), overlap.sum()
        yield f"Closures: no demand is expected in {closed} of the {horizon:g} coming periods."
    if not open_time.any():
        return

    def change(factor: Floats) -> float:
        return float((factor * open_time).sum() / open_time.sum() - 1)

    parts = factors.drivers.parts if factors.drivers else {}
    changes = {name: change(np.exp(logs[:, item])) for name, logs in parts.items()}
    changes |= {f"the {name}": change(coming(index)) for name, index in factors.seasons.items()}
    for name, share in changes.items():
        if abs(share) > _NOTICEABLE:
            yield f"Effect of {name}: {share:+.0%} over the horizon, against an ordinary period."
    borrowed = change(np.exp(found.borrowing[:, item]))
    if abs(borrowed) > _NOTICEABLE and not found.unsold[item]:
        yield f"Borrowing: {borrowed:+.0%}, judging by how such histories turned out in the file."


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
