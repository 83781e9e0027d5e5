"""A table of sales, or of when items were in stock, as its part of a mapping.

What the user has stated comes first, then a known system's mapping, then the vocabulary of headers,
and only then the values. No meaning turns on how large the quantities are.
"""

from dataclasses import replace
from itertools import combinations as pairs

import numpy as np

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.apply.keys import KEY, one_item
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.apply.reports import (
    further_lines,
    heading_rows,
    plain_rows,
    without_headings,
)
from newsvendor_cli.read.apply.sales import MEANINGS
from newsvendor_cli.read.apply.stock_outs import STOCK_OUTS
from newsvendor_cli.read.apply.time import (
    DATE_PARTS,
    Days,
    PeriodHeaders,
    RowDates,
    calendar_of,
    date_column,
    header_dates,
    period_headers,
    row_dates,
)
from newsvendor_cli.read.apply.where import filtered
from newsvendor_cli.read.apply.wide import mistyped, other_headers
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.dates import spelling
from newsvendor_cli.read.cells.numbers import BAD, numbers
from newsvendor_cli.read.cells.table import (
    Column,
    Table,
    combinations,
    described,
    from_cells,
    listed,
    variety,
)
from newsvendor_cli.read.detect.columns import (
    first_numbers,
    free_quantities,
    give_key,
    give_key_and_figures,
    product_columns,
    wide_key,
)
from newsvendor_cli.read.detect.contents import (
    clocks,
    counts_rows,
    holds_dates,
    holds_flags,
    holds_fractions,
    holds_numbers,
    holds_weekdays,
    mostly,
    names,
)
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.formats import date_order, decimal_mark
from newsvendor_cli.read.detect.stated import adds_up, give_named, named_column, with_conditions
from newsvendor_cli.read.detect.statuses import give_sales_statuses
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.time import holds_years, spacing, time_fields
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
from newsvendor_cli.sales.shapes import Regularity
from newsvendor_cli.sales.timeline import Timeline

_MOST_LISTED = 100
"""With more items across than this, a part says that all other columns are items."""
_ENOUGH_ROWS = 200_000
_MEASURES = (Role.QUANTITY, Role.SOME_QUANTITY, Role.SALES)
_NOT_ITEMS = {*TIME_ROLES, Role.REVENUE, Role.CONTEXT, Role.ORDER, Role.RECEIVED, Role.STOCK}
_NOT_ITEMS |= {Role[meaning.upper()] for meaning in STOCK_OUTS}
_MOST_COLUMNS_OF_A_LOG = 12
"""A table with more columns of numbers than this has an item in each."""


def detect(table: Table, options: ReadOptions, file: str = "sales") -> Part:
    """Return how to read a table. Where it has two readings, raise a Question."""
    system = known_system(table, "sales")
    draft = Draft(table, file, options, shipped=system.fields)
    draft.give(draft.called(*options.value_columns))
    draft.give(table.columns[place] for place, own in system.fields.items() if not own.means)
    # What describes an item is no date and no quantity, but it may well be part of the key.
    about = draft.called(*options.attribute_columns)
    figures = (column for column in about if holds_numbers(column) or holds_dates(column))
    draft.give(column for column in figures if not named_as(column, *KEY_ROLES))
    report = _as_plain_rows(replace(draft, fields=dict(draft.fields), settings={}))
    give_named(draft := replace(draft, table=filtered(report)[0].table))

    unlisted: list[int] = []
    if periods := _periods_across(draft):
        unlisted = _wide(draft, periods)
    else:
        _give_time(draft)
        if items := _items_across(draft):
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
        if len(np.unique(first[further & plain.columns("date")[0].blank])) < 2:
            frame.give(dates, "date")
    return plain_rows(frame.mapped())


def _give_time(draft: Draft) -> None:
    """Settle the columns that date the rows."""
    table, options = draft.table, draft.options
    if not options.date_column and (dates := draft.by_system("date")):
        options = replace(options, date_column=dates[0].name)
    if options.shape == "wide" or not (found := time_fields(table, options, draft.fields)):
        raise InputError(
            f"{table.source} has no dates or periods that can be recognised, in a column or in "
            f"its header ({listed(names(table.columns), 8)}). Name the column with --date-column, "
            "say how dates are written with --date-format, or give the --separator."
        )
    draft.fields |= found


def _give_formats(draft: Draft, figures: list[Column], dates: list[Column]) -> None:
    """Settle the decimal mark of the figures and the order of the dates, unless they are stated."""
    options, named = draft.options, f"column {described(dates)}" if any(names(dates)) else "header"
    where = f"{draft.table.source}, {named}"
    draft.settings["decimal"] = options.decimal or decimal_mark(draft.table, figures)
    draft.settings["date_format"] = options.date_format or date_order(dates, where)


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

    _give_formats(draft, cells, [from_cells("", names(cells))])
    draft.settings.update(shape="wide", label=periods.label or None)
    if not draft.having("year"):
        when = header_dates(Reader(draft.mapped(), options), periods.places)
        draft.settings["spacing"] = spacing(when, "wide", periods.label)
    # `apply` refuses what is left unlisted among the periods, as a mistyped one.
    figures = {draft.place[column] for column in unknown if "total" not in column.name.lower()}
    kept = {*others, *map(draft.place.get, (*draft.having(*MEANINGS), *draft.free(Role.BARCODE)))}
    return [*periods.places, *mistyped(table, figures & {*others}, periods), *free.keys() - kept]


def _dates_down(draft: Draft, items: list[Column]) -> list[int]:
    """Settle a table with a column for each of these items. Return those not to be listed."""
    draft.give(items, "quantity")
    _give_formats(draft, items, draft.having("date"))
    when = row_dates(Reader(draft.mapped(), draft.options), [])
    draft.settings.update(shape="dates-down", spacing=spacing(when, "dates-down"))
    return [draft.place[item] for item in items] if len(items) > _MOST_LISTED else []


def _rows(draft: Draft, report: Mapped) -> None:
    """Settle a log or a long table. The `report` also has the rows that --where leaves out."""
    options, every_row = draft.options, replace(draft, table=report.table)
    draft.give(named_column(draft, options.quantity_column, "quantity_column"), "quantity")
    when = date_column(draft.mapped())
    names_sales = give_sales_statuses(every_row)
    every_row.give({*report.columns("order")} & {*every_row.having("date")}, "date", "order")
    draft.give_one("order", Role.ORDER)
    give_key_and_figures(draft, when)

    key, units = draft.having(*KEY), draft.having("quantity")
    _give_formats(draft, units, every_row.having("date"))
    _give_shape(every_row)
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
    units = numbers(mapped.columns("quantity")[0], mapped.part.decimal)
    for place in mapped.places("status"):
        units[mapped.kinds(place) != RowKind.COUNTS] = 0
    out, back = np.count_nonzero(units < 0), np.count_nonzero((units > 0) & np.isfinite(units))
    return bool(out > back) and (names_sales or not back)


def _give_shape(draft: Draft) -> None:
    """Settle whether a table of rows is a log, and the spacing of its dates.

    Times of day, order numbers and rows that are no sales show a log.
    """
    table, shape = draft.table, draft.options.shape
    for codes in draft.having("item")[:1] if len(table) > _ENOUGH_ROWS else ():
        # All the rows of a thousand items show the shape as well.
        step = min(len(table) // _ENOUGH_ROWS, len(codes.distinct.values) // 1000)
        table = table.without(codes.distinct.codes % max(step, 1) > 0)
    reader = Reader(mapped := replace(draft, table=table).mapped(), draft.options)
    when = row_dates(reader, key := list(reader.key().values()))
    if when.dates.grain == "day" and (shape == "log" or (shape is None and when.dates.timed)):
        draft.settings.update(shape="log", spacing="day")
        return
    every = spacing(when, "long")
    is_log = shape is None and (
        not mapped.places("quantity")
        or mapped.places("received")
        or {*mapped.places("order")} - {*mapped.places("date")}
        or any(mapped.kinds(place).any() for place in mapped.places("status"))
        or _has_single_sales(mapped, key, when, every)
    )
    draft.settings.update(shape=shape or ("log" if is_log else "long"), spacing=every)


def _has_single_sales(mapped: Mapped, key: list[Column], when: RowDates, every: str) -> bool:
    """Say whether rows are by day or several to a period, and do not fill a table."""
    units = numbers(mapped.columns("quantity")[0], mapped.part.decimal)
    if not (rows := when.wanted & when.sound & (units != BAD)).any():
        return False
    calendar, _ = calendar_of(Days.of(days := when.dates.days[rows]), every)
    period = Timeline(calendar, calendar.first, int(days.max())).period_of(days)
    if (periods := int(period.max()) + 1) > limits.PERIODS:
        return False
    item = combinations(key or [one_item(len(rows))])[rows]
    regularity = Regularity(item, period, units[rows], periods)
    is_single = every == "day" or regularity.repeats_cells(periods)
    return is_single and not regularity.writes_zeros(periods)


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
            "Give --quantity-column the word that those of the sales share, if they have one.",
            {h.label: {"quantity_column": h.label} for h in wanted or found if h.label},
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


def _items_across(draft: Draft) -> list[Column]:
    """Return the items of a table with dates down; none if it is no such table."""
    options, first, file = draft.options, draft.table.columns[0], draft.file
    index = first if counts_rows(first) else None
    if options.shape != "dates-down":
        quantities = free_quantities(draft)
        vague = len(quantities) > 1 and named_as(quantities[0], Role.SOME_QUANTITY)
        keys = {*draft.free(*PRODUCT_ROLES[:4], Role.PLACE)} - {index}
        stated = options.shape or options.item_column or options.quantity_column
        if stated or draft.shipped or keys or (quantities and not vague):
            return []
    holds_cells = holds_flags if file == "in_stock" else holds_numbers
    items = [
        column
        for column in draft.free()
        if (options.shape or role(column.name) not in _NOT_ITEMS)
        and (column.name or column is not index)
        and (holds_cells(column) or not mostly(column, bool))
    ]
    if options.shape and not items:
        raise InputError(f"{draft.table.source} has no column of numbers beside its dates.")
    if options.shape or file == "in_stock":
        return items
    # A column of words that varies within a date can only be the items' names.
    dates, words = draft.having(*DATE_PARTS, "time"), [*{*draft.free()} - {*items}]
    named = [column for column in items if column.name and not named_as(column, Role.TOTAL)]
    if len(named) < 2 or (words and variety([*dates, *words]) > variety(dates)):
        return []
    if len(items) <= _MOST_COLUMNS_OF_A_LOG:
        _check_not_a_log(draft, items, words)
    return items


def _check_not_a_log(draft: Draft, figures: list[Column], words: list[Column]) -> None:
    """Ask before reading an item per column where the table looks like a log with unknown headers.

    It does if one column is the product of two others, as a line's total is, or if its times are
    to the minute. So it does with any two of these: times of day, a column that has a word in every
    row, and cents beside whole numbers.
    """
    times = clocks((draft.having("time") or draft.having(*DATE_PARTS))[0])
    may_name = (c for c in words if named_as(c, Role.UNKNOWN, Role.GROUP, Role.SOME_CODE))
    filled = (c for c in may_name if c.blank.mean() < 0.1 and len({*c.sample}) > 1)
    has_cents = len(set(map(holds_fractions, figures))) > 1
    signs = [len(times) > 1, not all(map(holds_weekdays, filled)), has_cents]
    to_the_minute = len({time[-2:] for time in times}) > 4
    if sum(signs) > 1 or to_the_minute or _has_line_totals(figures):
        logs = {f"The units are {quoted(c.name)}": {"quantity_column": c.name} for c in figures}
        raise Question(
            f"{draft.table.source} looks like a log, but its headers are not known.",
            "Name its columns with --item-column and --quantity-column, or give --shape dates-down "
            f"if {listed(names(figures))} are the items.",
            {"Each column of numbers is an item": {"shape": "dates-down"}} | logs,
        )


def _has_line_totals(columns: list[Column]) -> bool:
    """Say whether one of the columns is the product of two others in all the first rows."""
    cells = np.array([first_numbers(column) for column in columns])
    cells = cells[:, np.isfinite(cells).all(axis=0)]
    for one, other in pairs(range(len(cells)), 2):
        if len(np.unique(cells[one] * cells[other])) > 3 and (cells[[one, other]] > 1).all(0).any():
            rest = np.delete(cells, [one, other], axis=0)
            if np.isclose(rest, cells[one] * cells[other], atol=0.011).all(axis=1).any():
                return True
    return False
