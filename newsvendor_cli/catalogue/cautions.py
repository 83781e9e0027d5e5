"""When a history means that an order needs a look, whatever the model."""

import numpy as np

from newsvendor_cli.core.arrays import anywhere
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.core.panel import OPEN, Panel
from newsvendor_cli.errors import counted

_LITTLE_HISTORY = 8  # periods
_NOTABLE_SALE = 20  # units
_LOOK_BACK = 64  # periods
_SHORT = 0.4


def about_items(panel: Panel, ending: Notes) -> Notes:
    blank = np.isnan(sales := panel.sales)
    observed = np.full(len(panel), panel.periods)
    if blank.any():
        observed, sales = observed - blank.sum(axis=1), np.where(blank, 0, sales)
    total, peak = np.einsum("nt->n", sales), sales.max(axis=1)
    notes = [
        Note("no_history", "no history", observed == 0),
        Note(
            "little_history",
            f"little history: under {_LITTLE_HISTORY} periods",
            (observed > 0) & (observed < _LITTLE_HISTORY),
        ),
        Note("never_sold", "never sold", (observed > 0) & (total == 0)),
        Note(
            "one_sale_dominates",
            "one sale dominates: one period holds over half of all that it sold",
            (peak > total / 2) & (peak >= _NOTABLE_SALE) & (observed >= 4),
        ),
    ]
    if panel.sold_out is not None:
        text = "sold out at times, so demand was more than sales"
        notes.append(Note("sold_out", text, anywhere(panel.sold_out)))
    return applying([*notes, *(note.only(total > 0) for note in ending)])


def about_ending(panel: Panel) -> Notes:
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
