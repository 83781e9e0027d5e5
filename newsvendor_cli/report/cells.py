"""Texts, numbers and dates as the cells of a table show them."""

import re
from collections.abc import Callable, Iterable
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.report.blocks import Column, brief
from newsvendor_cli.report.text import fixed

_LONGEST_TEXT = 120
_DATE = re.compile(r"(--[\w-]+ )?(?<![^\s(])\d{4}-\d\d-\d\d(?![\w'-]|\.\w)")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def texts(values: pd.Series) -> list[str]:
    """Return a user's texts, cut to a length that a table can hold."""
    whole = ("" if pd.isna(value) else str(value) for value in values)
    return [text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…" for text in whole]


def aligned(values: ArrayLike, digits: int = 2, *, exact: bool = False) -> list[str]:
    """A column with one number of decimals: none if it is whole, or mostly 1,000 or more.

    An `exact` column, which someone will copy or add up, keeps its decimals at any size.
    """
    numbers = np.asarray(values, float)
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not (sizes % 1).any() or (not exact and np.median(sizes) >= 1000):
        digits = 0
    least = 10.0**-digits
    return [
        f"<{fixed(least, digits)}" if 0 < number < least / 2 else fixed(number, digits)
        for number in numbers.tolist()
    ]


def sentence(clause: str) -> str:
    """A setting's name, such as `on_order`, is left as it is typed."""
    text = clause if "_" in clause.partition(" ")[0] else clause[:1].upper() + clause[1:]
    return text + ("" if clause.endswith((".", "…", "?")) else ".")


def title_of(name: str) -> str:
    """Return a name as a heading."""
    return name[:1].upper() + name[1:]


def money(figure: str, currency: str) -> str:
    """Put a currency's sign or code on a written amount, as in -£5 or EUR 5."""
    if not any(map(str.isdigit, figure)):
        return figure
    digits = figure.lstrip("-<")
    return figure.removesuffix(digits) + currency + "\xa0" * currency[-1:].isalpha() + digits


def brief_money(currency: str) -> Callable[[float], str]:
    """Return what writes the ticks of an axis."""
    return lambda value: money(brief(value), currency)


def money_column(title: str, figures: Iterable[str], currency: str) -> Column:
    return Column(title, [money(figure, currency) for figure in figures])


def dated(text: str) -> str:
    """With its ISO dates in words, but for those in a name, in quotes or after a flag."""
    return _DATE.sub(lambda day: day[0] if day[1] else period_name(day[0], "day"), text)


def period_column(labels: Iterable[str], calendar: Calendar) -> Column:
    """Name each period, and a day's weekday too."""

    def name(label: str) -> str:
        weekday = f"{pd.Timestamp(label).day_name()[:3]} " if calendar.name == "day" else ""
        return weekday + period_name(label, calendar.unit)

    return Column(calendar.name.capitalize(), [*map(name, labels)], text=True)


def period_name(label: str, unit: str) -> str:
    """A calendar's ISO date or period number, as an axis shows it."""
    if unit == "number":
        return f"Period {label}"
    try:
        day = date.fromisoformat(label)
    except ValueError:  # beyond the year 9999
        return label
    month = _MONTHS[day.month - 1]
    return ("" if unit == "month" else f"{day.day}\xa0") + f"{month}\xa0{day.year}"
