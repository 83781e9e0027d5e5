"""What the columns of a calendar, of past orders or of an earlier forecast mean."""

from collections.abc import Sequence

import pandas as pd

from newsvendor_cli.core.panel import OPEN
from newsvendor_cli.errors import InputError, flag
from newsvendor_cli.read.apply.time import date_column, row_dates
from newsvendor_cli.read.cells.table import Table
from newsvendor_cli.read.detect.columns import free_quantities
from newsvendor_cli.read.detect.contents import holds_numbers
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.formats import date_order, decimal_mark
from newsvendor_cli.read.detect.item_keys import key_fields
from newsvendor_cli.read.detect.time import spacing, time_fields
from newsvendor_cli.read.detect.vocabulary import Role, named_as
from newsvendor_cli.read.mapping import Mapped
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.read.words import squeezed


def detect_dated(
    table: Table, file: str, keys: pd.DataFrame, options: ReadOptions, named: Sequence[str]
) -> Mapped:
    """Return the table with its part. The `named` columns are never the date or a key.

    In a calendar they are the drivers, or else all its other columns are. `options` are the sales'.
    """
    draft = Draft(table, file, options.for_other_file())
    draft.give(chosen := draft.table.called(*named))
    has_their_date = options.date_column and draft.table.called(options.date_column)
    dates = time_fields(table, options if has_their_date else draft.options, draft.fields)
    if not dates:
        raise InputError(f"{flag(file)}: {table.source} has no column of dates. Add one.")
    needs_key = file != "calendar" and len(keys) > 1
    draft.fields = dates | key_fields(table, keys, {*draft.fields, *dates}, needed=needs_key)
    free = [column for column in draft.free() if column.name]
    figures = list(filter(holds_numbers, free))
    if file == "calendar":
        drivers = (c for c in free if not named or c in chosen or squeezed(c.name) == OPEN)
        draft.give(drivers, "driver")
    elif file == "against":
        orders = [column for column in figures if squeezed(column.name) in ("order", "ordered")]
        draft.give(orders or free_quantities(draft) or figures, "quantity")

    draft.settings["decimal"] = decimal_mark(table, figures, options.decimal)
    dated_by = [date_column(draft.mapped())]
    draft.settings["date_format"] = options.date_format or date_order(dated_by, table.source)
    when = row_dates(draft.reader(), [])
    # Dates a week apart may be a list of Saturdays, unless they are called weeks.
    are_periods = when.dates.grain != "day" or named_as(when.column, Role.WEEK, Role.MONTH)
    draft.settings["spacing"] = spacing(when, "long") if are_periods else "day"
    return draft.mapped()
