"""The day of the order, and a later day on which its horizon starts."""

from dataclasses import replace

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.errors import InputError, counted, flag, quoted
from newsvendor_cli.read.cells.dates import read_dates
from newsvendor_cli.read.cells.table import from_cells
from newsvendor_cli.sales.history import History
from newsvendor_cli.settings import Settings

_LONGEST_GAP = 731
"""In days or numbered periods. Beyond it, a mistyped year is likelier than sales that old."""


def day_of(key: str, settings: Settings, history: History) -> int:
    """Return the day that a setting gives, on the scale of the calendar of the sales."""
    calendar, typed = history.panel.calendar, settings[key]
    read = read_dates(from_cells("", [typed]), settings["date_format"], flag(key))
    if not read.known[0] or (read.grain != "number") != calendar.dated:
        raise InputError(
            f"{flag(key)} {quoted(typed)} does not fit the sales. Write it as "
            f"{calendar.label(history.last + 1)}."
        )
    return int(read.days[0])


def up_to_today(history: History, settings: Settings) -> History:
    """Return the history as it stands on `today`, with the days since the sales not observed."""
    if "today" not in settings or "against" in settings.table:  # which tries the past
        return history
    calendar, today = history.panel.calendar, day_of("today", settings, history)
    # A last week counts as whole if it only lacks days on which the firm is closed.
    last_sale = min(history.last, history.own.last) if history.own else history.last
    gap, unit = today - history.last - 1, "day" if calendar.dated else "period"
    if today <= last_sale:
        raise InputError(
            f"--today {calendar.label(today)} lies within the sales, which run to "
            f"{calendar.label(last_sale)}. Give {calendar.label(last_sale + 1)} or later, or cut "
            f"them off with --until {calendar.label(today - 1)}."
        )
    if gap > _LONGEST_GAP:
        raise InputError(
            f"--today {calendar.label(today)} is {counted(gap, unit)} after the sales end on "
            f"{calendar.label(last_sale)}. Check the date, or give later sales."
        )
    if gap <= 0:
        return history
    said = f"Today is {calendar.label(today)}, after {counted(gap, unit)} with no record of sales."
    return replace(history.unobserved_until(today), summary=(*history.summary, said))


def start_of(catalogue: Catalogue, settings: Settings) -> float:
    """The periods from the end of the history to `start`."""
    if "start" not in settings:
        return 0
    history = catalogue.history
    calendar, start = history.panel.calendar, day_of("start", settings, history)
    if start <= history.last:
        where = "before --today" if "today" in settings else "within the sales"
        raise InputError(
            f"--start {quoted(settings['start'])} lies {where}. Give "
            f"{calendar.label(history.last + 1)} or later, or cut the sales off with --until."
        )
    return calendar.time_of(start) - catalogue.now
