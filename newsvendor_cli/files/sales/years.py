"""A wide table with a row per item and year, as a long one."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from newsvendor_cli.files.sales.layout import Long, Time, Wide
from newsvendor_cli.files.tables.column import Column, from_cells
from newsvendor_cli.files.tables.date_spelling import spelling
from newsvendor_cli.files.tables.table import Table

_UNITS = {4: "quarter", 12: "month", 52: "week"}


def unpivoted(table: Table, layout: Wide, year: int) -> tuple[Table, Long]:
    cells = [table.columns[place] for place in layout.periods]
    read = [found for column in cells if (found := spelling(column.name))]
    periods = from_cells(_UNITS[read[0].cycle], [found.day_first for found in read])
    rows = np.tile(np.arange(len(table)), len(cells))
    offsets = np.cumsum([0] + [len(column.values) for column in cells])
    codes = np.concatenate([c.codes + start for c, start in zip(cells, offsets, strict=False)])
    exact = [np.full(len(c.values), np.nan) if c.exact is None else c.exact for c in cells]
    columns: list[Column] = [
        *(table.columns[place].take(rows) for place in (*layout.keys, year)),
        replace(periods, codes=periods.codes.repeat(len(table))),
        Column("quantity", pa.concat_arrays([c.text for c in cells]), codes, np.concatenate(exact)),
    ]
    count = len(layout.keys)
    long = Long(tuple(range(count)), Time((count, count + 1)), count + 2, {})
    return replace(table, columns=tuple(columns), rows=table.rows[rows]), long
