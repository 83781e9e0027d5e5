"""A table with periods down and items across as sales."""

from dataclasses import replace

import numpy as np

from newsvendor_cli.catalogue.grid import Grid
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.files.sales.cells import Units
from newsvendor_cli.files.sales.keys import case_warning, read_keys
from newsvendor_cli.files.sales.layout import DatesDown
from newsvendor_cli.files.sales.matrix import first_repeat, on_timeline, summed
from newsvendor_cli.files.sales.notes import BAD_CELLS, Notes, described
from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.periods import check_cells, find_span
from newsvendor_cli.files.sales.row_dates import row_dates
from newsvendor_cli.files.sales.totals import grid_totals
from newsvendor_cli.files.tables.column import from_cells
from newsvendor_cli.files.tables.faults import Faults
from newsvendor_cli.files.tables.quantities import BAD
from newsvendor_cli.files.tables.table import Table


def read_dates_down(
    table: Table, layout: DatesDown, options: ReadOptions, reading: type[Units]
) -> Grid:
    notes, faults = Notes(table, options), Faults(table)
    when = row_dates(table, layout.time, [], options, notes, faults)
    rows = when.wanted & ~faults.rows
    columns = [table.columns[place] for place in layout.items]
    reader = reading(table, columns, options)
    cells = np.array([reader.read(column)[rows] for column in columns])
    notes.rules += reader.rules

    names = from_cells("item", [column.name for column in columns])
    totals, warnings = grid_totals([names], cells)
    notes.skip(totals, "totals column")
    notes.skip(names.blank & ~totals, "column", "with no name")
    kept = ~totals & ~names.blank & ~notes.exclude([names], "column")
    for place in np.flatnonzero(kept & (cells == BAD).any(axis=1)):
        faults.add(columns[place], rows & (reader.read(columns[place]) == BAD), reader.problem)
    notes.warnings += [*warnings, *faults.settle(options.skip_bad_rows)]
    notes.skip(faults.rows & ~rows, "bad row")
    if (faults.rows & rows).any():
        notes.rules.append(BAD_CELLS)
    notes.require(rows)
    notes.require(kept)

    if repeat := first_repeat(names.codes[kept].astype(np.int64)):
        name = quoted(names.take(kept).cell(repeat[0]))
        raise InputError(f"{table.source} has two columns called {name}. Remove or rename one.")
    if not options.shape and (repeat := first_repeat(when.dates.moments[rows])):
        one, other = table.rows[rows][list(repeat)]
        raise InputError(
            f"{table.source}: rows {one} and {other} have the same date. If each column is an "
            "item, --shape dates-down adds such rows up. Otherwise name the columns with "
            "--item-column and --quantity-column."
        )
    dated = rows | when.after
    span = find_span(
        when.dates.take(dated), when.after[dated], when.column.name, True, options, table.source
    )
    items = read_keys([names.take(kept)], options.ignore_case)
    check_cells(len(items.frame), replace(span, timeline=span.own), table.source)
    cells = summed(
        on_timeline(cells[kept], when.dates.days[rows], span, options, notes), items.item
    )
    notes.warnings += [*span.warnings, *case_warning(items.frame)]
    said = [f"{'date' if span.own.calendar.dated else 'period'} {described([when.column])}"]
    used = [*layout.time.parts, *layout.items]
    account = notes.account("a wide table, dates down", [*said, "an item per column"], used)
    return Grid(items.frame, cells, span.own, span.timeline, account)
