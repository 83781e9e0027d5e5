"""Finding the headers of a wide table that name periods."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.sales.contents import holds_numbers, spelled
from newsvendor_cli.files.sales.names import Role, role
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.tables.date_numbers import from_numbers
from newsvendor_cli.files.tables.dates import YEAR_AND_NUMBER
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.tables.words import squeezed

_MEASURES = (Role.QUANTITY, Role.SOME_QUANTITY, Role.SALES)


@dataclass(frozen=True)
class PeriodHeaders:
    """Headers of one kind: not the quarters among months, nor the values among units."""

    places: tuple[int, ...]
    label: str
    dated: bool
    cycle: int


def period_headers(table: Table, options: ReadOptions, taken: set[int]) -> list[PeriodHeaders]:
    """The largest set of headers under each label, largest first."""
    groups: dict[tuple[str, str, int], list[int]] = defaultdict(list)
    for place, column in enumerate(table.columns):
        read = None if place in taken else spelled(column.name, options.date_format)
        if place not in taken and re.fullmatch(YEAR_AND_NUMBER, column.name):
            groups["", "dates", 0].append(place)
        elif read and (read.grain != "number" or role(column.name) is not Role.BARCODE):
            kind: str = "dates" if read.grain in ("day", "week", "month") else read.grain
            if column.name.isdecimal() and read.grain == "number":
                as_date = from_numbers(np.array([read.day_first], dtype=float), weeks=False)[0]
                kind = "number" if as_date == "number" else "digits"
            groups[read.label, kind, read.cycle].append(place)
    found: dict[str, PeriodHeaders] = {}
    for (label, kind, cycle), places in sorted(groups.items(), key=lambda g: -len(g[1])):
        dated = kind in ("dates", "quarter")
        if len(places) > 1 or dated or not label:
            found.setdefault(label, PeriodHeaders(tuple(places), label, dated, cycle))
    return list(found.values())


def choose(table: Table, found: list[PeriodHeaders], options: ReadOptions) -> PeriodHeaders:
    """The set that holds the sales, where each period has several columns."""
    if options.quantity_column:
        wanted = [h for h in found if squeezed(h.label) == squeezed(options.quantity_column)]
    else:
        large = [h for h in found if 2 * len(h.places) > len(found[0].places)]
        wanted = [h for h in large if role(h.label) in _MEASURES[:2]]
        wanted = wanted or [h for h in large if not h.label or role(h.label) in _MEASURES] or large
    if len(wanted) != 1:
        examples = listed([table.columns[h.places[0]].name for h in wanted or found])
        raise InputError(
            f"{table.source} has periods across, under headers such as {examples}. Say which are "
            "the sales by giving --quantity-column the word that they share, if they have one."
        )
    _check_lookalikes(table, wanted[0], options)
    return wanted[0]


def _check_lookalikes(table: Table, headers: PeriodHeaders, options: ReadOptions) -> None:
    """A mistyped period must not pass for a column of something else."""
    shapes = {_shape(table.columns[place].name) for place in headers.places}
    for place in sorted(set(range(len(table.columns))) - set(headers.places)):
        column = table.columns[place]
        between = headers.places[0] < place < headers.places[-1]
        alike = _shape(column.name) in shapes and "9" in _shape(column.name)
        read = spelled(column.name, options.date_format)
        # `Fbe-24` reads as period 24 of something called fbe.
        unread = read is None or (headers.dated and read.grain == "number" and bool(read.label))
        stranger = (
            unread and role(column.name) is Role.UNKNOWN and "total" not in column.name.lower()
        )
        if stranger and (alike or between) and holds_numbers(column) and not options.skip_bad_rows:
            raise InputError(
                f"{table.source}: the header {quoted(column.name)} of column {place + 1} is not a "
                "period like those beside it. Correct it, or skip it with --skip-bad-rows."
            )


def _shape(name: str) -> str:
    return re.sub(r"\d", "9", re.sub(r"[^\W\d_]", "a", name))
