"""What the columns of a calendar, of past orders or of an earlier forecast mean."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from newsvendor_cli.errors import InputError, flag
from newsvendor_cli.read.apply.time import Days, date_column
from newsvendor_cli.read.cells.dates import read_dates
from newsvendor_cli.read.cells.table import Table, called
from newsvendor_cli.read.detect.columns import named_quantities
from newsvendor_cli.read.detect.contents import holds_numbers
from newsvendor_cli.read.detect.formats import date_order, decimal_mark
from newsvendor_cli.read.detect.item_keys import key_fields
from newsvendor_cli.read.detect.time import spacing, time_fields
from newsvendor_cli.read.detect.vocabulary import Role, role
from newsvendor_cli.read.mapping import Field, Mapped, new_part
from newsvendor_cli.read.options import ReadOptions


def detect_dated(
    table: Table, file: str, keys: pd.DataFrame, options: ReadOptions, named: Sequence[str]
) -> Mapped:
    """Return the table with its part. The `named` columns are never the date or a key.

    In a calendar they are the drivers, or else all its other columns are. `options` are the sales'.
    """
    taken = {place for name in named for place in called(table, name)}
    own = options.for_other_file()
    if options.date_column and called(table, options.date_column):
        own = replace(own, date_column=options.date_column)
    if not (fields := time_fields(table, own, taken)):
        raise InputError(f"{flag(file)}: {table.source} has no column of dates. Add one.")
    fields |= key_fields(
        table, keys, {*taken, *fields}, needed=file != "calendar" and len(keys) > 1
    )
    free = [i for i, column in enumerate(table.columns) if i not in fields and column.name]
    figures = [place for place in free if holds_numbers(table.columns[place])]
    if file == "calendar":
        drivers = [i for i in free if not named or i in taken or i in called(table, "open")]
        fields |= dict.fromkeys(drivers, Field(("driver",)))
    elif file == "against":
        orders = [i for name in ("order", "ordered") for i in called(table, name) if i in figures]
        fields |= dict.fromkeys(
            orders or named_quantities(table, figures) or figures, Field(("quantity",))
        )

    when = date_column(Mapped(table, part := new_part(file, table, fields)))
    date_format = options.date_format or date_order([when], table.source)
    dates = read_dates(when, date_format, table.source)
    # Dates a week apart may be a list of Saturdays, unless they are called weeks.
    are_periods = dates.grain != "day" or role(when.name) in (Role.WEEK, Role.MONTH)
    step = "day"
    if are_periods and dates.known.any():
        step = spacing(Days.of(dates.days[dates.known]), dates.grain, "", "long")
    decimal = decimal_mark(table, [table.columns[place] for place in figures], options.decimal)
    return Mapped(table, replace(part, date_format=date_format, spacing=step, decimal=decimal))
