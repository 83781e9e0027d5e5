"""A table of sales, or of when items were in stock, as its part of a mapping.

What the user has stated comes first, then a known system's mapping, then the vocabulary of headers,
and only then the values. No meaning turns on how large the quantities are.
"""

from dataclasses import replace

import numpy as np

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.apply.keys import KEY
from newsvendor_cli.read.apply.reports import (
    further_lines,
    heading_rows,
    plain_rows,
    without_headings,
)
from newsvendor_cli.read.apply.sales import MEANINGS
from newsvendor_cli.read.apply.time import (
    PeriodHeaders,
    date_column,
    header_dates,
    period_headers,
    row_dates,
)
from newsvendor_cli.read.apply.where import filtered
from newsvendor_cli.read.apply.wide import mistyped, other_headers
from newsvendor_cli.read.cells.dates import spelling
from newsvendor_cli.read.cells.numbers import numbers
from newsvendor_cli.read.cells.table import Column, Table, from_cells, listed
from newsvendor_cli.read.detect.columns import (
    free_quantities,
    give_key,
    give_key_and_figures,
    items_across,
    product_columns,
    wide_key,
)
from newsvendor_cli.read.detect.contents import holds_dates, holds_numbers, names
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.formats import give_formats
from newsvendor_cli.read.detect.stated import adds_up, give_named, named_column, with_conditions
from newsvendor_cli.read.detect.statuses import give_sales_statuses
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.time import give_shape, give_time, holds_years, spacing, time_fields
from newsvendor_cli.read.detect.vocabulary import (
    KEY_ROLES,
    PRODUCT_ROLES,
    TIME_ROLES,
    Role,
    named_as,
    role,
)
from newsvendor_cli.read.mapping import (
    OTHERS,
    Field,
    Mapped,
    Part,
    Question,
    RowKind,
    headers,
    new_part,
)
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.read.words import squeezed

_MOST_LISTED = 100
"""With more items across than this, a part says that all other columns are items."""
_MEASURES = (Role.QUANTITY, Role.SOME_QUANTITY, Role.SALES)


def detect(table: Table, options: ReadOptions, file: str = "sales") -> Part:
    """Return how to read a table. Where it has two readings, raise a Question."""
    system = known_system(table, "sales")
    draft = Draft(table, file, options, shipped=system.fields)
    draft.give(draft.table.called(*options.value_columns))
    draft.give(table.columns[place] for place, own in system.fields.items() if not own.means)
    # What describes an item is no date and no quantity, but it may well be part of the key.
    about = draft.table.called(*options.attribute_columns)
    figures = (column for column in about if holds_numbers(column) or holds_dates(column))
    draft.give(column for column in figures if not named_as(column, *KEY_ROLES))
    report = _as_plain_rows(replace(draft, fields=dict(draft.fields), settings={}))
    give_named(draft := replace(draft, table=filtered(report)[0].table))

    unlisted: list[int] = []
    if periods := _periods_across(draft):
        unlisted = _wide(draft, periods)
    else:
        give_time(draft)
        if items := items_across(draft):
            unlisted = _dates_down(draft, items)
        else:
            _rows(draft, report)
    if (shape := draft.settings["shape"]) not in ("log", "long") or draft.having("unit"):
        draft.settings["add_up"] = adds_up(shape, options)

    # The key comes first, in its own order.
    ranks = {meaning: max(rank, len(KEY) - 1) for rank, meaning in enumerate(MEANINGS)}
    used = [(place, own) for place, own in draft.fields.items() if own.means]
    fields = dict(sorted(used, key=lambda each: ranks[each[1].means[0]]))
    part = new_part(file, table, fields, system=system.part.system, **draft.settings)
    for name in np.array(headers(table), dtype=object)[unlisted]:
        del part.columns[name]
    if unlisted and shape == "dates-down":
        part.columns[OTHERS] = Field(("quantity",))
    return with_conditions(Mapped(table, part.overruled(options)), options)


def _as_plain_rows(frame: Draft) -> Mapped:
    """Make a report's rows stand on their own, by its headings and its orders' first lines.

    The values can be judged only after that, so this goes by the headers alone.
    """
    columns = frame.table.columns
    frame.give_one("date", Role.DATE, Role.RECORDED)
    if not (dates := frame.having("date")):
        return frame.mapped()
    frame.give_one("order", Role.ORDER)
    frame.give(products := product_columns(frame), "item")
    frame.give(frame.free(Role.QUANTITY)[:1], "quantity")
    when, first_row = dates[0], [column.cell(0) for column in columns[:50]]
    if len(columns) > 2 and (not when.cell(0) or sum(map(bool, first_row)) == 1):
        lone, texts = heading_rows(frame.mapped())
        is_day = texts.map(lambda t: (read := spelling(t)) is not None and read.grain == "day")
        dating = all(is_day) and when.blank[~lone].all()
        if lone[0] and not lone.all() and (dating or not is_day[0]):
            frame.settings["headings"] = "date" if dating else "group" if products else "item"
    if products and not frame.having("order") and when.blank_values.any():
        # With no order numbers, dates that are each written once stand for them.
        frame.give(dates, "date", "order")
        further, first = further_lines(plain := without_headings(frame.mapped()))
        if len(np.unique(first[further & plain.having("date")[0].blank])) < 2:
            frame.give(dates, "date")
    return plain_rows(frame.mapped())


def _wide(draft: Draft, periods: PeriodHeaders) -> list[int]:
    """Settle a table with periods across. Return the columns that its part is not to list."""
    table, options = draft.table, draft.options
    if options.stock_outs:
        raise InputError(
            f"{table.source} has periods across, so one column cannot show its stock-outs. "
            "Give them in a table of the same shape with --in-stock FILE."
        )
    draft.give(cells := [table.columns[place] for place in periods.places])
    free = {draft.place[column]: column for column in draft.free()}
    others = other_headers(table, free, periods, options.date_format)
    # Numbers under unknown headers to the right of the sales are figures about them, and no key.
    unknown = list(filter(holds_numbers, draft.free(Role.UNKNOWN)))
    labels = [c for i, c in free.items() if i < periods.places[0] or not holds_numbers(c)]
    if periods.cycle:
        draft.give((draft.free(Role.YEAR) or [*filter(holds_years, labels)])[:1], "year")
    draft.give(column for column in unknown if labels and column not in labels)
    give_key(draft, draft.having(*KEY) if options.item_column else wide_key(draft))

    give_formats(draft, cells, [from_cells("", names(cells))])
    draft.settings.update(shape="wide", label=periods.label or None)
    if not draft.having("year"):
        when = header_dates(draft.reader(), periods.places)
        draft.settings["spacing"] = spacing(when, "wide", periods.label)
    # `apply` refuses what is left unlisted among the periods, as a mistyped one.
    figures = {draft.place[column] for column in unknown if "total" not in column.name.lower()}
    kept = {*others, *map(draft.place.get, (*draft.having(*MEANINGS), *draft.free(Role.BARCODE)))}
    return [*periods.places, *mistyped(table, figures & {*others}, periods), *free.keys() - kept]


def _dates_down(draft: Draft, items: list[Column]) -> list[int]:
    """Settle a table with a column for each of these items. Return those not to be listed."""
    draft.give(items, "quantity")
    give_formats(draft, items, draft.having("date"))
    when = row_dates(draft.reader(), [])
    draft.settings.update(shape="dates-down", spacing=spacing(when, "dates-down"))
    return [draft.place[item] for item in items] if len(items) > _MOST_LISTED else []


def _rows(draft: Draft, report: Mapped) -> None:
    """Settle a log or a long table. The `report` also has the rows that --where leaves out."""
    options, every_row = draft.options, replace(draft, table=report.table)
    draft.give(named_column(draft, options.quantity_column, "quantity_column"), "quantity")
    when = date_column(draft.mapped())
    names_sales = give_sales_statuses(every_row)
    every_row.give({*report.having("order")} & {*every_row.having("date")}, "date", "order")
    draft.give_one("order", Role.ORDER)
    give_key_and_figures(draft, when)

    key, units = draft.having(*KEY), draft.having("quantity")
    give_formats(draft, units, every_row.having("date"))
    give_shape(every_row)
    if units and _are_negative(draft.mapped(), names_sales):
        draft.settings["sign"] = "negative"
    # A lone column of numbers under a name such as `bread` is that item's.
    if units and not key and named_as(units[0], Role.UNKNOWN):
        draft.settings["label"] = units[0].name or None
    # A heading that may name the item is a last column, which the file itself does not have.
    draft.settings["headings"] = headings = report.part.headings
    if headings == "item" and not draft.fields.pop(len(draft.place) - 1, Field()).means:
        draft.settings["headings"] = "group"


def _are_negative(mapped: Mapped, names_sales: bool) -> bool:
    """Say whether sales are negative: all are, or most where a status says which rows are sales."""
    units = numbers(mapped.having("quantity")[0], mapped.part.decimal)
    for kinds in mapped.statuses.values():
        units[kinds != RowKind.COUNTS] = 0
    out, back = np.count_nonzero(units < 0), np.count_nonzero((units > 0) & np.isfinite(units))
    return bool(out > back) and (names_sales or not back)


def _periods_across(draft: Draft) -> PeriodHeaders | None:
    """Return the headers of the sales, if the table has a column for each period."""
    options = draft.options
    if options.shape not in (None, "wide") or (options.date_column and not options.shape):
        return None
    free = [draft.place[column] for column in draft.free() if not named_as(column, Role.BARCODE)]
    found = list(period_headers(draft.table, free, options.date_format).values())
    if not found or not (options.shape or _is_wide(draft, found[0])):
        return None
    # Each period may have several columns, such as units and value.
    if options.quantity_column:
        wanted = [h for h in found if squeezed(h.label) == squeezed(options.quantity_column)]
    else:
        large = [h for h in found if 2 * len(h.places) > len(found[0].places)]
        wanted = [h for h in large if role(h.label) in _MEASURES[:2]]
        wanted = wanted or [h for h in large if not h.label or role(h.label) in _MEASURES] or large
    if len(wanted) != 1:
        examples = listed([draft.table.columns[h.places[0]].name for h in wanted or found])
        raise Question(
            f"{draft.table.source} has periods across, under headers such as {examples}.",
            {f"{h.label} is the units": {"quantity_column": h.label} for h in found if h.label},
            "If those of the sales have no such word, give no --quantity-column.",
        )
    return wanted[0]


def _is_wide(draft: Draft, headers: PeriodHeaders) -> bool:
    """Item codes across may look like periods, but then the dates run down beside them."""
    columns = draft.table.columns
    keys = draft.having(*KEY) or draft.free(*PRODUCT_ROLES, Role.PLACE)
    is_plain = (headers.dated or headers.cycle) and (keys or not named_as(columns[0], *TIME_ROLES))
    is_numbered = keys and not headers.label and not free_quantities(draft)
    if headers.places[1:] and (is_plain or is_numbered):
        return True
    time = time_fields(draft.table, draft.options, {*draft.fields, *headers.places})
    return not time or (headers.cycle > 0 and named_as(columns[next(iter(time))], Role.YEAR))
