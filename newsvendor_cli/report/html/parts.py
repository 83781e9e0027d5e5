"""What pages are made of: rounded figures, tables and charts, ready for `parts.html`."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from newsvendor_cli.report.text import MISSING, fixed, known

_LONGEST_TEXT = 120
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


class Figure(NamedTuple):
    """One of the few at the head of a page."""

    title: str
    value: str
    remark: str = ""
    field: str = ""
    """The name by which the page's script finds it."""


class PageColumn(NamedTuple):
    title: str
    cells: Sequence[str]
    text: bool = False
    minor: bool = False
    """Whether a narrow screen does without it."""
    field: str = ""
    """The name by which the page's script finds it."""


def filled(*columns: PageColumn) -> list[PageColumn]:
    """Return those of the columns that have something in them."""
    return [column for column in columns if set(column.cells) - {"", MISSING}]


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


def dated(text: str) -> str:
    """With its ISO dates in words, which no line break will split."""
    return re.sub(r"\d{4}-\d\d-\d\d", lambda day: period_name(day[0], "day"), text)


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


def brief(value: float) -> str:
    for size, letter in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:,.6g}{letter}"
    return f"{value:z.6g}"


class Axis(NamedTuple):
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    @classmethod
    def over(cls, values: Iterable[float], write: Callable[[float], str] = brief) -> "Axis":
        """Round ticks that take in 0 and all these values."""
        ends = [0, *filter(known, values)]
        low, high = min(ends), max(ends) if any(ends) else 1
        power = 10.0 ** math.floor(math.log10((high - low) / 5))
        step = next(power * m for m in (1, 2, 2.5, 5, 10) if (high - low) / (power * m) < 5.001)
        marks = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
        return cls(marks[0] * step, marks[-1] * step, [(k * step, write(k * step)) for k in marks])

    def at(self, value: float) -> float:
        """In percent of its length."""
        return round(100 * (value - self.low) / ((self.high - self.low) or 1), 2)


class Line(NamedTuple):
    name: str
    points: Sequence[tuple[float, float]]
    labels: Sequence[str] = ()
    """If given, each point is marked, and has this beside it."""


class Chart(NamedTuple):
    """Drawn in percentages, so that it fits any width with its text at full size."""

    title: str
    across: str
    x: Axis
    y: Axis
    lines: Sequence[Line]
    words: str
    """What it shows, for those who cannot see it."""
