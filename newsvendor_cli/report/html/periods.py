"""The first column of a table that has a row for each coming period."""

from collections.abc import Iterable

import pandas as pd

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.report.html.parts import PageColumn, period_name


def period_column(labels: Iterable[str], calendar: Calendar) -> PageColumn:
    """Name each period, and a day's weekday too. A narrow screen may break before the year."""

    def name(label: str) -> str:
        weekday = f"{pd.Timestamp(label).day_name()[:3]} " if calendar.name == "day" else ""
        return weekday + " ".join(period_name(label, calendar.unit).rsplit("\xa0", 1))

    return PageColumn(calendar.name.capitalize(), [*map(name, labels)], text=True)
