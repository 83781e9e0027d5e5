"""Which row names the columns, and the non-data rows: titles, units, repeats and footers."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise, zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError, counted
from newsvendor_cli.read.cells.dates import is_date, spelling
from newsvendor_cli.read.cells.numbers import looks_numeric
from newsvendor_cli.read.cells.table import PADDING, Table, mask

HEAD_ROWS = 120

Known = Callable[[str], bool]
"""Whether a cell is a column name that the caller has a use for."""

_LOOKED_AT = 40
_UNIT = re.compile(
    r"[(\[].*[)\]]|-+|=+|[$€£%#]|[ymd]{2,4}([-/.][ymd]{2,4})+|pcs?\.?|pieces|units?|each|ea|stk\.?"
    r"|stück|kg|g|l|m|eur|usd|gbp|count|qty|quantity|menge|value|sales|revenue|number",
    re.IGNORECASE,
)

_FOOTER = re.compile(
    r"\W+$|.*\b(page|seite|pagina|página) \d|\W*\d[\d,.]* (rows?|records?|lines?|zeilen)\b"
    r"|\W*((report )?(generated|printed|exported|created|run)( (on|by|at|from)\b|:| \d)|end of "
    r"|(source|notes?|quelle|stand|filters?|applied filters) ?:|erstellt |gedruckt |copyright )|©",
    re.IGNORECASE,
)
_UNNAMED = re.compile(r"Unnamed: \d+")


class Header(NamedTuple):
    names: list[str]
    """All empty if the table has no header."""
    start: int
    """The first row of data, from 0."""
    skipped: tuple[str, ...] = ()
    row: int = 0
    """The number of the row with the names, from 1; 0 if there is none."""
    title: str = ""


@dataclass(frozen=True)
class HeaderSearch:
    """What is known of a table's header before the file is opened."""

    known: Known
    saved_rows: Collection[int] = ()
    """Where a mapping has it. It is then the row with most of the mapping's names, or that one."""
    separators: Collection[str] = ()
    """Those that a mapping has."""

    def find(self, head: list[list[str]], source: str) -> Header:
        """Look past titles, export details and group names above, and a row of units below."""
        rows = [[cell.strip(PADDING) for cell in row] for row in head]
        if not any(map(any, rows)):
            raise InputError(f"{source} is empty. Export it again.")
        kinds = ["".join(map(_kind, row[:_LOOKED_AT])) for row in rows]
        place, is_header = self._saved(rows) if self.saved_rows else self._likely(rows, kinds)
        titles = sum(map(any, rows[:place]))
        names, start, units = [""] * max(map(len, rows[place:])), place, False
        if is_header:
            names, start = _with_years(rows[place], rows[place - 1] if place else []), place + 1
            if units := start + 1 < len(rows) and _is_units(rows[start], *kinds[start : start + 2]):
                names, start = _with_units(names, rows[start]), start + 1
            elif units := place > 0 and _has_periods(rows[place - 1]) and not _has_periods(names):
                names, titles = _with_units(rows[place - 1], names), titles - 1
        skipped = (counted(titles, "title row"),) * bool(titles) + ("a row of units",) * units
        title = " ".join(cell for row in rows[:place] for cell in row if cell)
        return Header(names, start, skipped, (place + 1) * is_header, title)

    def _saved(self, rows: list[list[str]]) -> tuple[int, bool]:
        full = _full_rows(rows)
        names = {i: sum(map(self.known, set(rows[i]))) for i in range(len(rows)) if any(rows[i])}
        place = max(names, key=lambda i: (names[i], i + 1 in self.saved_rows, i in full, -i))
        return (place, True) if names[place] or 0 not in self.saved_rows else (full[0], False)

    def _likely(self, rows: list[list[str]], kinds: list[str]) -> tuple[int, bool]:
        """Return the row that opens the table, and whether it is a header."""
        full = _full_rows(rows)
        scores = {i: _score(rows[i], kinds[i], self.known, i - 1 not in full) for i in full}
        place = max(
            full, key=lambda i: (scores[i], sum(map(bool, rows[i])), not _has_data(kinds[i]), -i)
        )
        if scores[place]:
            return place, True
        # A block of export details is set off from the table by an empty row.
        after_gap = [i for i in full[1:] if not any(rows[i - 1]) and not _has_data(kinds[i])]
        place = after_gap[0] if after_gap else full[0]
        return place, _differs(kinds, place)


def _full_rows(rows: list[list[str]]) -> list[int]:
    """Return the rows that are nearly as wide as any. A header may leave its corner blank."""
    filled = [sum(map(bool, row)) for row in rows]
    most = max(filled)
    corner = [len(row) == most and not row[0] and all(row[1:]) for row in rows]
    return [i for i, n in enumerate(filled) if n + corner[i] >= max(0.6 * most, min(most, 2)) and n]


@lru_cache(maxsize=4096)
def _kind(cell: str) -> str:
    """Blank, number, date or text, as one letter."""
    return "b" if not cell else "n" if looks_numeric(cell) else "d" if is_date(cell) else "t"


def _has_data(kinds: str) -> bool:
    return "n" in kinds or "d" in kinds


def _has_periods(row: list[str]) -> bool:
    return sum(_kind(cell) == "d" for cell in row[:_LOOKED_AT]) >= 2


def _score(row: list[str], kinds: str, known: Known, opens_block: bool) -> int:
    """How many names show that this is a header."""
    has_periods = kinds.count("d") > max(kinds.count("t"), 1) and "n" not in kinds
    if _has_data(kinds) and not (has_periods or opens_block):
        numbers = [int(cell) for cell in row[:_LOOKED_AT] if cell.isdecimal() and len(cell) < 9]
        if len(numbers) < 2 or any(b != a + 1 for a, b in pairwise(numbers)):
            return 0
    names = {cell for cell, kind in zip(row, kinds, strict=False) if kind == "t"}
    return sum(map(known, names)) + 2 * has_periods


def _differs(kinds: list[str], place: int) -> bool:
    """Whether a row with no known name is still unlike the data below it."""
    below = next((row for row in kinds[place + 1 :] if row.strip("b")), "")
    pairs = list(zip(kinds[place], below, strict=False))
    if not _has_data(kinds[place]) or kinds[place].startswith("b"):
        return True
    return any((own == "t" and other in "nd") or (own, other) == ("d", "n") for own, other in pairs)


def _is_units(row: list[str], kinds: str, below: str) -> bool:
    over_data = [c for c, kind in zip(row, below, strict=False) if c and kind in "nd"]
    if _has_data(kinds) or not over_data:
        return False
    if all(set(cell) <= set("-=") for cell in over_data):
        return all(set(cell) <= set("-=") for cell in row)
    return any(_UNIT.fullmatch(cell) and cell != "-" for cell in over_data)


def _with_years(names: list[str], above: list[str]) -> list[str]:
    """A pivot table writes each year once, above its first month or week."""
    year, joined = "", []
    if sum(map(bool, above)) == 1 and above[0]:
        return names
    for name, group in zip(names, [*above, *[""] * len(names)], strict=False):
        if group:
            year = group if re.fullmatch(r"(19|20)\d\d", group) else ""
        read = spelling(name)
        joined.append(f"{year} {name}" if year and read and read.cycle else name)
    return joined


def _with_units(names: list[str], units: list[str]) -> list[str]:
    """Where each period spans several measures, such as units and value, name both."""
    period, joined = "", []
    pairs = list(zip_longest(names, units, fillvalue=""))
    several = len({unit for name, unit in pairs if not name or _kind(name) == "d"} - {""}) > 1
    for name, unit in pairs:
        if name:
            period = name if _kind(name) == "d" else ""
        alone = name or ("" if _UNIT.fullmatch(unit) else unit)
        joined.append(f"{period} {unit}" if period and unit and several else alone)
    return joined


def without_non_data(table: Table) -> Table:
    """The table without its empty rows and columns, repeated headers and footers."""
    filled = np.zeros(len(table), dtype=np.uint8)
    for column in table.columns:
        if filled.min(initial=3) < 3:
            filled += ~column.blank & (filled < 3)
    footers = _footers(table := _without_empty_columns(table), filled)
    table = table.without(footers, "footer row").without((filled == 0)[~footers])
    return _without_empty_columns(table.without(_repeated_headers(table), "repeated header"))


def _without_empty_columns(table: Table) -> Table:
    named = (replace(c, name="") if _UNNAMED.fullmatch(c.name) else c for c in table.columns)
    return replace(table, columns=tuple(c for c in named if c.name or not c.blank.all()))


def _footers(table: Table, filled: NDArray[np.uint8]) -> Mask:
    """Return the notes, and what an empty row sets off at the end in lone cells.

    `filled` counts each row's cells, up to 3. A note may have one cell beside it, such as a date.
    """
    footers, lone = np.zeros(len(table), dtype=bool), filled == 1
    if not (short := (filled > 0) & (filled < min(3, len(table.columns)))).any():
        return footers
    first, second = (column.take(short) for column in table.columns[:2])
    footers[short] = first.map(_FOOTER.match, bool) & (lone[short] | first.matches(r"\pL"))
    footers[short] |= second.map(_FOOTER.match, bool) & lone[short]
    ending = np.logical_and.accumulate(filled[::-1] < 2)[::-1] & (filled > 1).any()
    if (apart := np.logical_or.accumulate(ending & (filled == 0))).any():
        prose = table.columns[0].take(apart).map(lambda t: " " in t and not looks_numeric(t))
        footers[apart] |= prose
        for column in table.columns[1:]:
            if not column.name and column.blank[~apart].all():  # a stray cell beside the table
                footers |= lone & ~column.blank
    return footers


def _repeated_headers(table: Table) -> Mask:
    """Paged reports and joined files repeat the header."""
    repeats = np.ones(len(table), dtype=bool)
    for column in table.columns:
        if column.typed_numbers or not repeats.any():
            return np.zeros(len(table), dtype=bool)
        repeats &= mask(pc.equal(column.text, column.name))[column.codes]
    return repeats & any(c.name and not looks_numeric(c.name) for c in table.columns)
