"""Rows and columns that hold no data: empty ones, repeated headers and footers."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError
from newsvendor_cli.files.tables.column import mask
from newsvendor_cli.files.tables.number_spelling import looks_numeric
from newsvendor_cli.files.tables.table import Table

_FOOTER = re.compile(
    r"\W+$|.*\b(page|seite|pagina|página) \d|\W*\d[\d,.]* (rows?|records?|lines?|zeilen)\b"
    r"|\W*((report )?(generated|printed|exported|created|run)( (on|by|at|from)\b|:| \d)|end of "
    r"|(source|notes?|quelle|stand|filters?|applied filters) ?:|erstellt |gedruckt |copyright )|©",
    re.IGNORECASE,
)
_LAST_ROWS = 10


def tidied(table: Table) -> Table:
    columns = [
        replace(column, name="") if re.fullmatch(r"Unnamed: \d+", column.name) else column
        for column in table.columns
        if column.name or not column.blank.all()
    ]
    table = replace(table, columns=tuple(columns))
    if columns:
        filled = np.zeros(len(table), dtype=np.uint8)
        for column in columns:
            filled = np.minimum(filled + ~column.blank, 3)
            if filled.min(initial=3) == 3:
                break
        footers = _footers(table, filled == 0, filled == 1, filled == 2)
        table = table.without(footers, "footer row").without((filled == 0)[~footers])
        table = table.without(_repeated_headers(table), "repeated header")
    if not columns or not len(table):
        raise InputError(f"{table.source} has a header but no rows. Export it again.")
    return table


def _footers(table: Table, empty: Mask, single: Mask, double: Mask) -> Mask:
    """Lone cells that read like a note anywhere, or that an empty row sets off at the end."""
    footers = np.zeros(len(table), dtype=bool)
    if len(table.columns) < 2:
        return footers
    first = table.columns[0]
    notes = single | double if len(table.columns) > 2 else single
    for column in table.columns[:2] if notes.any() else ():
        some = column.take(notes)
        texts = some.text.to_pylist()
        is_note = np.array([bool(_FOOTER.match(text)) for text in texts], dtype=bool)
        wordy = np.array([any(map(str.isalpha, text)) for text in texts], dtype=bool)
        footers[notes] |= is_note[some.codes] & (
            single[notes] | wordy[some.codes] & (column is first)
        )
    data = np.flatnonzero(~(empty | single))
    end = data[-1] + 1 if len(data) else len(table)
    if empty[end:].any():
        gap = end + int(empty[end:].argmax())
        for row in np.flatnonzero(single[gap:])[-_LAST_ROWS:] + gap:
            footers[row] |= " " in first.cell(row) and not looks_numeric(first.cell(row))
    return footers


def _repeated_headers(table: Table) -> Mask:
    """Paged reports and joined files repeat the header."""
    repeats = np.ones(len(table), dtype=bool)
    for column in table.columns:
        if column.typed_numbers or not repeats.any():
            return np.zeros(len(table), dtype=bool)
        repeats &= mask(pc.equal(column.text, column.name))[column.codes]
    return repeats & any(c.name and not looks_numeric(c.name) for c in table.columns)
