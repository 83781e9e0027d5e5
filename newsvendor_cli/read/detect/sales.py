"""A table of sales, or of when items were in stock, as its part of a mapping.

What the user has stated comes first, then a known system's mapping, then the vocabulary of headers,
and only then the values. No meaning turns on how large the quantities are.
"""

from dataclasses import replace

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError
from newsvendor_cli.read.apply.keys import KEY, one_item
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.apply.reports import (
    further_lines,
    heading_rows,
    with_order_details,
    without_headings,
)
from newsvendor_cli.read.apply.sales import MEANINGS
from newsvendor_cli.read.apply.time import (
    Days,
    PeriodHeaders,
    calendar_of,
    date_column,
    date_outliers,
    header_dates,
    later,
    row_dates,
)
from newsvendor_cli.read.apply.where import filtered
from newsvendor_cli.read.apply.wide import mistyped, other_headers
from newsvendor_cli.read.cells import limits
from newsvendor_cli.read.cells.dates import Dates, spelled
from newsvendor_cli.read.cells.numbers import BAD, numbers
from newsvendor_cli.read.cells.table import (
    Column,
    Table,
    called,
    combinations,
    described,
    from_cells,
    listed,
    variety,
)
from newsvendor_cli.read.detect.columns import (
    check_one_series,
    find_quantity,
    give_key,
    give_measures,
    give_stock_outs,
    long_key,
    product_columns,
    unnamed_numbers,
    unsure_of_key,
    wide_key,
)
from newsvendor_cli.read.detect.contents import Draft, clocks, holds_fractions, holds_numbers
from newsvendor_cli.read.detect.formats import date_order, decimal_mark
from newsvendor_cli.read.detect.shapes import items_across, periods_across
from newsvendor_cli.read.detect.stated import (
    adds_up,
    claim,
    claim_quantity,
    filtered_places,
    stated_fields,
    stock_out_flags,
    with_conditions,
)
from newsvendor_cli.read.detect.statuses import check_repeated_lines, give_statuses
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.time import holds_years, spacing, time_fields
from newsvendor_cli.read.detect.vocabulary import KEY_ROLES, Role, role
from newsvendor_cli.read.mapping import OTHERS, Field, Mapped, Part, RowKind, headers, new_part
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.sales.long import Regularity
from newsvendor_cli.sales.timeline import Timeline

_MOST_LISTED = 100
"""With more items across than this, a part says that all other columns are items."""
_ENOUGH_ROWS = 200_000


def detect(table: Table, options: ReadOptions, file: str = "sales") -> Part:
    """Return how to read a table. Where it has two readings, raise a Question."""
    values, attributes = (
        {i for name in options.set_aside(names) for i in called(table, name)}
        for names in (options.value_columns, options.attribute_columns)
    )
    # To group or split by the store must not add the stores up.
    aside = values | {i for i in attributes if role(table.columns[i].name) not in KEY_ROLES}
    part = _detect(table, options, file, aside)
    worded = {i for i in aside - values if not holds_numbers(table.columns[i])}
    if worded and part.shape != "dates-down" and not Mapped(table, part).places(*KEY):
        part = _detect(table, options, file, aside - worded)
    return part


def _detect(table: Table, options: ReadOptions, file: str, aside: set[int]) -> Part:
    system = known_system(table, "sales")
    draft = Draft(table, options, system.fields if system else {})
    draft.fields = {i: Field() for i in sorted(aside)}
    draft.fields |= {i: own for i, own in draft.shipped.items() if not own.means}
    report = _as_plain_rows(replace(draft, fields=dict(draft.fields), settings={}))
    draft.table = filtered(report)[0].table
    draft.fields |= stated_fields(draft.table, options)

    unlisted: list[int] = []
    if periods := periods_across(draft):
        unlisted = _wide(draft, periods)
    else:
        _give_time(draft)
        if items := items_across(draft, file):
            _dates_down(draft, items)
            unlisted = items if len(items) > _MOST_LISTED else []
        else:
            _rows(draft, report, file)

    def rank(place: int) -> int:
        """The key comes first, in its own order."""
        return max(len(KEY) - 1, MEANINGS.index(draft.fields[place].means[0]))

    meanings = {place: draft.fields[place] for place in sorted(draft.places(*MEANINGS), key=rank)}
    part = new_part(file, table, meanings, system=system and system.part.system, **draft.settings)
    for name in np.array(headers(table), dtype=object)[unlisted]:
        del part.columns[name]
    if unlisted and part.shape == "dates-down":
        part.columns[OTHERS] = Field(("quantity",))
    return with_conditions(Mapped(table, part.overruled(options)), options)


def _as_plain_rows(frame: Draft) -> Mapped:
    """Make a report's rows stand on their own, by its headings and its orders' first lines.

    The values can be judged only after that, so this goes by the headers alone.
    """
    table, columns = frame.table, frame.table.columns
    if not (dates := (frame.by_system("date") or frame.free(Role.DATE, Role.RECORDED))[:1]):
        return frame.mapped()
    frame.give(dates, "date")
    frame.give((frame.by_system("order") or frame.free(Role.ORDER))[:1], "order")
    frame.give(products := product_columns(frame), "item")
    frame.give(frame.free(Role.QUANTITY)[:1], "quantity")
    when, first_row = columns[dates[0]], [column.cell(0) for column in columns[:50]]
    if len(columns) > 2 and (not when.cell(0) or sum(map(bool, first_row)) == 1):
        lone, texts = heading_rows(frame.mapped())
        read = [spelled(text, None) for text in texts.text.to_pylist()]
        is_day = [each is not None and each.grain == "day" for each in read]
        dating = all(is_day) and when.blank[~lone].all()
        if lone[0] and not lone.all() and (dating or not is_day[0]):
            frame.settings["headings"] = "date" if dating else "group" if products else "item"
    if products and not frame.places("order") and when.blank_values.any():
        # With no order numbers, dates that are each written once stand for them.
        frame.fields[dates[0]] = Field(("date", "order"))
        further, first = further_lines(plain := without_headings(frame.mapped()))
        if len(np.unique(first[further & plain.columns("date")[0].blank])) < 2:
            frame.give(dates, "date")
    details = [*frame.free(Role.PLACE, Role.TIME), *filtered_places(table, frame.options)]
    return with_order_details(without_headings(frame.mapped()), details)


def _give_time(draft: Draft) -> None:
    """Settle the columns that date the rows."""
    table, options = draft.table, draft.options
    if not options.date_column and (dates := draft.by_system("date")):
        options = replace(options, date_column=table.columns[dates[0]].name)
    found = {} if options.shape == "wide" else time_fields(table, options, draft.fields)
    if not found:
        names = listed([column.name for column in table.columns], 8)
        raise InputError(
            f"{table.source} has no dates or periods that can be recognised, in a column or in "
            f"its header ({names}). Name the column with --date-column, say how dates are written "
            "with --date-format, or give the --separator."
        )
    for place, own in found.items():
        claim(table, draft.fields, place, own.means[0])


def _give_formats(draft: Draft, figures: list[Column], dates: list[Column], where: str) -> None:
    """Settle the decimal mark of the figures and the order of the dates, unless they are stated."""
    options, where = draft.options, f"{draft.table.source}, {where}"
    draft.settings["decimal"] = options.decimal or decimal_mark(draft.table, figures)
    draft.settings["date_format"] = options.date_format or date_order(dates, where)


def _spacing(reader: Reader, dates: Dates, header: str, shape: str) -> str:
    """Return the spacing of the sound dates, up to any --until."""
    after = later(reader, dates)
    rows = dates.known & ~date_outliers(reader, dates, dates.known & ~after)
    days = Days.of(dates.days[rows & ~after])
    days = days if len(days.values) > 2 else Days.of(dates.days[rows])
    return spacing(days, dates.grain, header, shape) if rows.any() else "day"


def _wide(draft: Draft, periods: PeriodHeaders) -> list[int]:
    """Settle a table with periods across. Return the columns that its part is not to list."""
    table, columns, options = draft.table, draft.table.columns, draft.options
    if stock_out_flags(options):
        raise InputError(
            f"{table.source} has periods across, so one column cannot show its stock-outs. "
            "Give them in a table of the same shape with --in-stock FILE."
        )
    free = sorted(set(draft.free()) - set(periods.places))
    others = {*other_headers(table, free, periods, options.date_format), *draft.free(Role.BARCODE)}
    # `apply` refuses what is left unlisted among the periods, as a mistyped one.
    slips = [
        i
        for i in mistyped(table, others, periods)
        if draft.role(i) is Role.UNKNOWN
        and holds_numbers(columns[i])
        and "total" not in columns[i].name.lower()
    ]
    labels = [i for i in free if i < periods.places[0] or not holds_numbers(columns[i])]
    if periods.cycle:
        years = draft.free(Role.YEAR) or [i for i in labels if holds_years(columns[i])]
        draft.give(years[:1], "year")
    # Numbers under unknown headers to the right of the sales are figures about them, and no key.
    figures = [i for i in free if labels and i not in labels and draft.role(i) is Role.UNKNOWN]
    draft.fields |= {i: Field() for i in (*periods.places, *figures)}
    give_key(draft, draft.places(*KEY) if options.item_column else wide_key(draft))

    cells = [columns[i] for i in periods.places]
    _give_formats(draft, cells, [from_cells("", draft.names(periods.places))], "header")
    draft.settings.update(
        shape="wide", label=periods.label or None, add_up=adds_up("wide", options)
    )
    if not draft.places("year"):
        _, dates = header_dates(reader := Reader(draft.mapped(), options), periods.places)
        draft.settings["spacing"] = _spacing(reader, dates, periods.label, "wide")
    return [*periods.places, *slips, *(set(free) - others - {*draft.places(*MEANINGS)})]


def _dates_down(draft: Draft, items: list[int]) -> None:
    """Settle a table with a column for each of these items."""
    draft.give(items, "quantity")
    dates = draft.having("date")
    _give_formats(draft, draft.having("quantity"), dates, f"column {described(dates)}")
    when = row_dates(reader := Reader(draft.mapped(), draft.options), [])
    draft.settings.update(
        shape="dates-down",
        spacing=_spacing(reader, when.dates, when.column.name, "dates-down"),
        add_up=adds_up("dates-down", draft.options),
    )


def _rows(draft: Draft, report: Mapped, file: str) -> None:
    """Settle a log or a long table. The `report` also has the rows that --where leaves out."""
    options, every_row = draft.options, replace(draft, table=report.table)
    claim_quantity(draft.table, draft.fields, options)
    when = date_column(draft.mapped())
    is_timed = bool(draft.places("time")) or len(clocks(when)) > 1
    names_sales = give_statuses(every_row)
    for place in set(report.places("order")) & set(draft.places("date")):
        draft.fields[place] = Field(("date", "order"))
    if not draft.places("order"):
        draft.give((draft.by_system("order") or draft.free(Role.ORDER))[:1], "order")
    give_key(draft, draft.places(*KEY) if options.item_column else long_key(draft, when))
    keys = draft.having(*KEY)
    if not options.quantity_column and file == "sales":
        draft.give(find_quantity(draft, None if is_timed else [*keys, when]), "quantity")
    units = draft.having("quantity")
    if not options.item_column and units and options.shape != "log":
        if not is_timed:
            check_one_series(draft, keys, when)
        # With no key and several rows per date, a column of whole numbers may be the item.
        suspects = [
            i for i in unnamed_numbers(draft) if not holds_fractions(draft.table.columns[i])
        ]
        if suspects and not keys and variety([when]) < len(draft.table):
            raise unsure_of_key(draft, suspects)
    check_repeated_lines(draft, filtered_places(draft.table, options))
    if not stock_out_flags(options):
        give_stock_outs(draft, keys)
    if (options.sold_out_column or "").lower() != "none" and not draft.places("sold_out_at"):
        draft.give(draft.free(Role.SOLD_OUT_AT)[:1], "sold_out_at")
    give_measures(draft)

    dates = every_row.having("date")
    _give_formats(draft, units, dates, f"column {described(dates)}")
    _give_shape(every_row)
    draft.settings["add_up"] = adds_up("log", options) and bool(draft.places("unit"))
    if units and _are_negative(draft.mapped(), names_sales):
        draft.settings["sign"] = "negative"
    # A lone column of numbers under a name such as `bread` is that item's.
    if units and not keys and role(units[0].name) is Role.UNKNOWN:
        draft.settings["label"] = units[0].name or None
    # A heading that may name the item is a last column, which the file itself does not have.
    headings = report.part.headings
    is_idle = (
        headings == "item" and not draft.fields.pop(len(draft.table.columns) - 1, Field()).means
    )
    draft.settings["headings"] = "group" if is_idle else headings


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
    reader = Reader(mapped := draft.mapped(table), draft.options)
    when = row_dates(reader, keys := list(reader.key().values()))
    if when.dates.grain == "day" and (shape == "log" or (shape is None and when.dates.timed)):
        draft.settings.update(shape="log", spacing="day")
        return
    found = _spacing(reader, when.dates, when.column.name, "long")
    if shape is None:
        is_log = (
            not mapped.places("quantity")
            or bool(mapped.places("received"))
            or bool({*mapped.places("order")} - {*mapped.places("date")})
            or any(mapped.kinds(place).any() for place in mapped.places("status"))
            or _has_single_sales(mapped, keys, when.dates, when.wanted & ~reader.faults.rows, found)
        )
        shape = "log" if is_log else "long"
    draft.settings.update(shape=shape, spacing=found)


def _has_single_sales(
    mapped: Mapped, keys: list[Column], dates: Dates, rows: Mask, every: str
) -> bool:
    """Say whether rows are by day or several to a period, and do not fill a table."""
    units = numbers(mapped.columns("quantity")[0], mapped.part.decimal)
    if not (rows := rows & (units != BAD)).any():
        return False
    calendar, _ = calendar_of(days := Days.of(dates.days[rows]), every)
    timeline = Timeline(calendar, calendar.first, int(days.values[-1]))
    if (periods := timeline.periods) > limits.PERIODS:
        return False
    item = combinations([key.take(rows) for key in keys or [one_item(len(rows))]])
    regularity = Regularity(item, timeline.period_of(dates.days[rows]), units[rows], periods)
    is_single = every == "day" or regularity.repeats_cells(periods)
    return is_single and not regularity.writes_zeros(periods)
