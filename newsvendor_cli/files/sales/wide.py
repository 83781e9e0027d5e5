"""A table with items down and periods across as sales."""

from dataclasses import replace

import numpy as np

from newsvendor_cli.catalogue.grid import Grid
from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.sales.cells import Units
from newsvendor_cli.files.sales.header_dates import header_dates
from newsvendor_cli.files.sales.keys import Keys, case_warning, one_item, read_keys, shown
from newsvendor_cli.files.sales.layout import Wide
from newsvendor_cli.files.sales.matrix import first_repeat, on_timeline, summed
from newsvendor_cli.files.sales.notes import BAD_CELLS, Notes, described
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.periods import check_cells, find_span, later
from newsvendor_cli.files.sales.row_labels import filled_down, labels
from newsvendor_cli.files.sales.totals import grid_totals
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.faults import Faults
from newsvendor_cli.files.tables.quantities import BAD
from newsvendor_cli.files.tables.table import Table

_COLUMNS_AT_ONCE = 8


def read_wide(table: Table, layout: Wide, options: ReadOptions, reading: type[Units]) -> Grid:
    notes, faults = Notes(table, options), Faults(table)
    columns = [table.columns[place] for place in layout.periods]
    columns, dates = header_dates(table, columns, layout.label, options, notes)
    after = later(dates, options, table.source)
    notes.skip(after, "column", "after --until")
    span = find_span(dates, after, layout.label, True, options, table.source)
    check_cells(len(table), replace(span, timeline=span.own), table.source)
    order = [place for place in np.argsort(dates.moments) if not after[place]]
    columns = [columns[place] for place in order]
    reader = reading(table, columns, options)
    cells = _cells(columns, reader)
    notes.rules += reader.rules

    keys = [table.columns[place] for place in layout.keys] or [one_item(len(table))]
    beside = [c for c in table.columns[: layout.periods[0]] if all(c is not key for key in keys)]
    keys = filled_down(keys, notes)
    totals, warnings = grid_totals(labels(keys, beside), cells)
    notes.skip(totals, "totals row")
    kept = ~totals & ~notes.exclude(keys, "row")
    nameless = kept & np.all([key.blank for key in keys], axis=0)
    faults.add(keys[-1], nameless, "names no item")
    for place in np.flatnonzero(np.fmax.reduce(cells, axis=0) == BAD):
        faults.add(columns[place], kept & (cells[:, place] == BAD), reader.problem)
    notes.warnings += [*warnings, *span.warnings, *faults.settle(options.skip_bad_rows)]
    notes.skip(nameless, "row", "with no item")
    if (faults.rows & ~nameless).any():
        notes.rules.append(BAD_CELLS)
    kept &= ~nameless
    notes.require(kept)

    items = read_keys([key.take(kept) for key in keys], options.ignore_case)
    cells = on_timeline(_compacted(cells, kept), dates.days[order], span, options, notes)
    if len(items.frame) < len(cells):
        _check_repeats(table, items, table.rows[kept], keys, kept, options)
        cells = summed(cells, items.item)
        notes.rules.append("Rows of the same item are added up.")
    notes.warnings += case_warning(items.frame)
    said = [
        f"item {described(keys)}" if layout.keys else "one item",
        f"periods {quoted(columns[0].name)} to {quoted(columns[-1].name)}",
    ]
    account = notes.account("a wide table, items down", said, [*layout.keys, *layout.periods])
    return Grid(items.frame, cells, span.own, span.timeline, account)


def _cells(columns: list[Column], reader: Units) -> Floats:
    """Several columns are copied at once, since the rows lie together in memory."""
    cells = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(columns), _COLUMNS_AT_ONCE):
        some = slice(start, start + _COLUMNS_AT_ONCE)
        cells[:, some] = np.array([reader.read(column) for column in columns[some]]).T
    return cells


def _compacted(cells: Floats, kept: Mask) -> Floats:
    """The kept rows, moved up in place so that a large table is never held twice."""
    rows = np.flatnonzero(kept)
    moved = int(np.searchsorted(rows - np.arange(len(rows)), 1))
    for start in range(moved, len(rows), 10_000):
        some = rows[start : start + 10_000]
        cells[start : start + len(some)] = cells[some]
    return cells[: len(rows)]


def _check_repeats(
    table: Table, items: Keys, numbers: Ints, keys: list[Column], kept: Mask, options: ReadOptions
) -> None:
    """Two rows of one item may be parts of its sales, or a mistake. Naming the key settles it."""
    exact = read_keys([key.take(kept) for key in keys], ignore_case=False)
    if options.item_column or not (repeat := first_repeat(exact.item)):
        return
    named = " ".join(f"--item-column {quoted(key.name)}" for key in keys)
    raise InputError(
        f"{table.source}: rows {numbers[repeat[0]]} and {numbers[repeat[1]]} are both for "
        f"{shown(items.frame, items.item[repeat[0]])}. Remove one, add such rows up with {named}, "
        "or name a column that tells them apart with a further --item-column."
    )
