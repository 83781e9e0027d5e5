"""What a result says, as a list of blocks, and those blocks as lines for the terminal.

A block holds finished text: its numbers are already rounded and written. A `str` is a paragraph.
The macro `blocks` of `html/templates/parts.html` puts the same list on a page.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

from newsvendor_cli.report.text import MISSING, known, printable


class Section(NamedTuple):
    """Blocks under a heading. With no title, they are only set apart."""

    title: str
    blocks: Sequence["Block"]


class Bullets(NamedTuple):
    items: Sequence[str]


class Figure(NamedTuple):
    """One of the few numbers at the head of a page."""

    title: str
    value: str
    remark: str = ""


class Column(NamedTuple):
    title: str
    cells: Sequence[str]
    text: bool = False
    """Whether it is set flush left, as words are."""
    ranges: Sequence[tuple[float, float, float, float]] = ()
    """If given, the page draws each row's interval beside its cell: the places of 0, the lower
    end, the estimate and the upper end, in percent of the width."""


class Table(NamedTuple):
    """Its first column names the rows."""

    columns: Sequence[Column]
    title: str = ""
    """Its name for a screen reader, if that is not its section's."""
    meanings: Mapping[str, str] = {}
    """The plain words by which the page calls some of the rows."""
    bold: str | None = None
    """The name of the row that the page sets in bold."""

    @classmethod
    def of(cls, *columns: Column, **rest: Any) -> "Table":
        """Leave out the columns that have nothing in them."""
        return cls([column for column in columns if set(column.cells) - {"", MISSING}], **rest)

    @classmethod
    def of_rows(cls, rows: Iterable[Sequence[str]], text: int = 1) -> "Table":
        """The first row is the header. The first `text` columns hold words, the rest numbers."""
        by_column = enumerate(zip(*rows, strict=True))
        return cls([Column(title, cells, at < text) for at, (title, *cells) in by_column])

    def lines(self, indent: str = "") -> list[str]:
        """Align the columns, for the terminal."""
        padded = []
        for column in self.columns:
            cells = [*map(printable, (column.title, *column.cells))]
            width, pad = max(map(len, cells)), str.ljust if column.text else str.rjust
            padded.append([pad(cell, width) for cell in cells])
        return [(indent + "  ".join(row)).rstrip() for row in zip(*padded, strict=True)]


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
    """There is a gap wherever y is NaN."""
    labels: Mapping[int, str] = {}
    """The points that are marked, by their place, and what is written beside each."""
    band: Sequence[tuple[float, float]] = ()
    """The corners of an area that is shaded behind it."""


class Chart(NamedTuple):
    """Drawn in percentages, so that it fits any width with its text at full size."""

    title: str
    across: str
    x: Axis
    y: Axis
    lines: Sequence[Line]
    """Their names, in the legend, also tell a screen reader what the chart shows."""

    def path(self, points: Iterable[tuple[float, float]]) -> str:
        """Return an SVG path through these points, in a box of 100 by 100."""
        runs = (run for seen, run in groupby(points, lambda point: known(point[1])) if seen)
        return "".join(
            "M" + " ".join(f"{self.x.at(x)},{100 - self.y.at(y):.2f}" for x, y in run)
            for run in runs
        )

    @classmethod
    def over_time(
        cls, title: str, dates: Sequence[str], lines: Sequence[Line], write: Callable[[float], str]
    ) -> "Chart":
        """The x of each point is its place among the `dates`. `write` labels the y axis."""
        last = len(dates) - 1
        x = Axis(0, last, [(at, dates[at]) for at in sorted({0, last // 2, last})])
        heights = (y for line in lines for _, y in line.points)
        return cls(title, "", x, Axis.over(heights, write), lines)


Block: TypeAlias = str | Section | Bullets | Table | Chart


def terminal_lines(blocks: Iterable[Block]) -> list[str]:
    """Render the blocks as plain lines, with nothing in them that a terminal would obey.

    A chart is for the page alone, and so is a section that holds nothing else.
    """
    lines: list[str] = []
    for block in blocks:
        match block:
            case str():
                lines.append(printable(block))
            case Section() if inside := terminal_lines(block.blocks):
                lines += [""] if lines else []
                lines += [f"{printable(block.title)}:", *inside] if block.title else inside
            case Bullets():
                lines += [f"  {printable(item)}" for item in block.items]
            case Table():
                lines += block.lines()
    return lines
