"""A table of sales, or of when items were in stock, as its part of a mapping.

What the user has stated comes first, then a known system's mapping, then the vocabulary of headers,
and only then the values. No meaning turns on how large the quantities are.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.errors import InputError
from newsvendor_cli.read.apply.keys import KEY
from newsvendor_cli.read.apply.periods import Days, calendar_of, date_outliers, later
from newsvendor_cli.read.apply.reader import Reader
from newsvendor_cli.read.apply.reports import (
    further_lines,
    heading_rows,
    with_order_details,
    without_headings,
)
from newsvendor_cli.read.apply.sales import MEANINGS
from newsvendor_cli.read.apply.stock_outs import STOCK_OUTS
from newsvendor_cli.read.apply.time import (
    DATE_PARTS,
    PeriodHeaders,
    date_column,
    header_dates,
    row_dates,
)
from newsvendor_cli.read.apply.where import conditions, filtered, split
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
from newsvendor_cli.read.detect.contents import clocks, holds_fractions, holds_numbers
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.formats import date_order, decimal_mark
from newsvendor_cli.read.detect.keys import (
    check_one_series,
    give_key,
    key_meaning,
    long_key,
    product_columns,
    unsure_of_key,
    wide_key,
)
from newsvendor_cli.read.detect.quantities import (
    find_quantity,
    give_measures,
    give_stock_outs,
    unnamed_numbers,
)
from newsvendor_cli.read.detect.shapes import items_across, periods_across
from newsvendor_cli.read.detect.statuses import check_repeated_lines, give_statuses, vouched
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.time import holds_years, spacing, time_fields
from newsvendor_cli.read.detect.vocabulary import KEY_ROLES, TIME_ROLES, Role, role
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
    report = _as_plain_rows(draft)
    whole = draft.table
    draft.table = filtered(Mapped(whole, report))[0].table
    draft.fields |= _stated(whole, options)

    settings: dict[str, Any]
    unlisted: list[int] = []
    if periods := periods_across(draft):
        settings, unlisted = _wide(draft, periods)
    else:
        _give_time(draft)
        if items := items_across(draft, file):
            settings = _dates_down(draft, items)
            unlisted = items if len(items) > _MOST_LISTED else []
        else:
            settings = {"headings": report.headings} | _rows(draft, whole, file)
            # The heading is a last column, which the file itself does not have.
            if (
                report.headings == "item"
                and not draft.fields.pop(len(table.columns), Field()).means
            ):
                settings["headings"] = "group"
    used = [(i, own) for i, own in draft.fields.items() if own.means]
    meanings = dict(
        sorted(used, key=lambda each: max(len(KEY), 1 + MEANINGS.index(each[1].means[0])))
    )
    part = new_part(file, table, meanings, system=system and system.part.system, **settings)
    names = headers(table)
    for place in unlisted:
        del part.columns[names[place]]
    if unlisted and part.shape == "dates-down":
        part.columns[OTHERS] = Field(("quantity",))
    return _with_conditions(Mapped(table, part.overruled(options)), options)


def overruled(mapped: Mapped, options: ReadOptions) -> Part:
    """Return a saved part with all that the user states in this run in place of what it says."""
    table, part = mapped.table, mapped.part
    by_rows = {"log", "long"}
    is_reshaped = options.shape not in (None, part.shape) and {options.shape, part.shape} != by_rows
    if is_reshaped or (options.item_column and part.headings == "item"):
        return detect(table, options, part.file)
    names = dict(enumerate(headers(table))) | {i: name for name, i in mapped.place_of.items()}
    stated = _stated(table, options)
    if part.shape != "wide":
        _claim_quantity(table, stated, options)
    if options.date_column:
        stated |= time_fields(table, options, stated)
    replaced = {
        *(KEY if options.item_column else ()),
        *((*DATE_PARTS, "time") if options.date_column else ()),
        *(("quantity",) if options.quantity_column else ()),
        *(STOCK_OUTS[:-1] if _stock_out_flags(options) else ()),
    }
    aside = {i for name in options.value_columns for i in called(table, name)}
    columns = {
        name: Field() if replaced & {*own.means} else own
        for name, own in part.columns.items()
        if mapped.place_of.get(name) not in stated
    }
    if part.shape == "dates-down":
        columns |= {names[i]: Field() for i in aside}
    columns = {names[i]: own for i, own in stated.items()} | columns
    filters = {split(each)[0].casefold() for each in options.where}
    where = tuple(each for each in part.where if split(each)[0].casefold() not in filters)
    part = replace(
        part.overruled(options),
        columns=columns,
        where=(*where, *options.where),
        spacing="day" if options.shape == "log" else part.spacing,
        add_up=part.add_up or _adds_up(part.shape, options),
    )
    if options.quantity_column and part.shape == "wide":
        part = replace(part, label=options.quantity_column.lower())
    return _with_conditions(Mapped(table, part), options)


def _stated(table: Table, options: ReadOptions) -> dict[int, Field]:
    """Return the meanings of the columns that the user has named. `none` names no column."""
    named = [(name, "item_column", key_meaning(name)) for name in options.item_column]
    named += [
        (name, f"{meaning}_column", meaning) for meaning, name in _stock_out_flags(options).items()
    ]
    fields: dict[int, Field] = {}
    for name, setting, meaning in named:
        if name.lower() != "none" or called(table, name):
            place = table.find(name, setting)
            is_time = meaning == "sold_out" and role(name) is Role.SOLD_OUT_AT
            _claim(table, fields, place, "sold_out_at" if is_time else meaning)
    return fields


def _claim(table: Table, fields: dict[int, Field], place: int, meaning: str) -> None:
    if fields.setdefault(place, Field((meaning,))).means not in ((), (meaning,)):
        twice = listed([table.columns[place].name])
        raise InputError(f"{table.source}: {twice} is given two roles. Check the --…-column flags.")
    fields[place] = Field((meaning,))


def _claim_quantity(table: Table, fields: dict[int, Field], options: ReadOptions) -> None:
    if (name := options.quantity_column) and (name.lower() != "none" or called(table, name)):
        _claim(table, fields, table.find(name, "quantity_column"), "quantity")


def _stock_out_flags(options: ReadOptions) -> dict[str, str]:
    names = (options.sold_out_column, options.in_stock_column, options.closing_stock_column)
    return {meaning: name for meaning, name in zip(STOCK_OUTS, names, strict=False) if name}


def _adds_up(shape: str | None, options: ReadOptions) -> bool:
    """Say whether the user has given the flag that vouches for adding up rows of this shape."""
    flags = {"wide": options.item_column, "dates-down": options.shape}
    return bool(flags.get(shape or "", options.quantity_column))


def _with_conditions(mapped: Mapped, options: ReadOptions) -> Part:
    """Return the part with what this run's --where says of the columns that it filters."""
    part = mapped.part
    if not options.where or part.shape not in ("log", "long"):
        return part
    plain = with_order_details(without_headings(mapped))
    where = conditions(Mapped(plain.table, replace(part, where=options.where)))
    columns = part.columns | vouched(plain, where)
    for name, place in mapped.place_of.items():
        if any(each.place == place for each in where):
            if columns[name].means == ("price",):
                columns[name] = Field()
            elif not columns[name].means and role(name) in TIME_ROLES:
                columns[name] = Field(("other_date",))
    return replace(part, columns=columns)


def _as_plain_rows(draft: Draft) -> Part:
    """Make a report's rows stand on their own, by its headings and its orders' first lines.

    That comes before any look at the values, so it goes by the headers. Return a part that says so.
    """
    table, columns = draft.table, draft.table.columns
    dates = (draft.by_system("date") or draft.free(Role.DATE, Role.RECORDED))[:1]
    frame = Draft(table, draft.options, draft.shipped, dict(draft.fields))
    frame.give(dates, "date")
    frame.give((draft.by_system("order") or draft.free(Role.ORDER))[:1] if dates else (), "order")
    products = product_columns(frame) if dates else []
    frame.give(products, "item")
    frame.give(frame.free(Role.QUANTITY)[:1] if dates else (), "quantity")
    frame.give(frame.free(Role.PLACE, Role.TIME) if dates else (), "place")
    frame.give(
        [
            i
            for each in draft.options.where
            for i in called(table, split(each)[0])
            if i in frame.free()
        ],
        "place",
    )
    part = new_part("sales", table, frame.fields).overruled(draft.options)
    if not dates:
        return part
    if len(columns) > 2 and (
        not columns[dates[0]].cell(0) or sum(bool(c.cell(0)) for c in columns[:50]) == 1
    ):
        lone, texts = heading_rows(Mapped(table, part))
        is_day = [
            bool((read := spelled(t, None)) and read.grain == "day") for t in texts.text.to_pylist()
        ]
        dating = all(is_day) and columns[dates[0]].blank[~lone].all()
        if lone[0] and not lone.all() and (dating or not is_day[0]):
            part = replace(part, headings="date" if dating else "group" if products else "item")
    plain = without_headings(Mapped(table, part))
    when = plain.table.columns[dates[0]]
    if products and not plain.places("order") and when.blank_values.any():
        # With no order numbers, dates that are each written once stand for them.
        further, first = further_lines(plain.table, when, plain.columns("item"))
        if len(np.unique(first[further & when.blank])) > 1:
            draft.fields[dates[0]] = Field(("date", "order"))
            ordered = plain.part.columns | {headers(table)[dates[0]]: draft.fields[dates[0]]}
            plain = Mapped(plain.table, replace(plain.part, columns=ordered))
    draft.table = with_order_details(plain).table
    return part


def _give_time(draft: Draft) -> None:
    """Settle the columns that date the rows, and the order of day and month."""
    table, options = draft.table, draft.options
    stands_for_orders = {
        i: draft.fields.pop(i) for i, own in list(draft.fields.items()) if "date" in own.means
    }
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
        _claim(table, draft.fields, place, own.means[0])
        draft.fields[place] = stands_for_orders.get(place, own)


def _so_far(draft: Draft, table: Table | None = None, **settings: Any) -> Reader:
    """Return a reader of the table as far as it is settled, whose remarks are not passed on."""
    table = table or draft.table
    part = new_part("sales", table, draft.fields, **settings).overruled(draft.options)
    return Reader(Mapped(table, part), draft.options)


def _formats(
    draft: Draft, figures: list[Column], dates: list[Column], where: str
) -> dict[str, Any]:
    options = draft.options
    return {
        "decimal": options.decimal or decimal_mark(draft.table, figures),
        "date_format": options.date_format or date_order(dates, f"{draft.table.source}, {where}"),
    }


def _spacing(reader: Reader, dates: Dates, rows: Mask, header: str, shape: str) -> str:
    """Return the spacing of the sound dates among these rows, up to any --until."""
    rows = rows & dates.known
    after = later(reader, dates)
    rows &= ~date_outliers(reader, dates, rows & ~after)
    days = Days.of(dates.days[rows & ~after])
    days = days if len(days.values) > 2 else Days.of(dates.days[rows])
    return spacing(days, dates.grain, header, shape) if rows.any() else "day"


def _wide(draft: Draft, periods: PeriodHeaders) -> tuple[dict[str, Any], list[int]]:
    """Settle a table with periods across. Return its settings, and the columns not to list."""
    table, columns = draft.table, draft.table.columns
    if _stock_out_flags(draft.options):
        raise InputError(
            f"{table.source} has periods across, so one column cannot show its stock-outs. "
            "Give them in a table of the same shape with --in-stock FILE."
        )
    draft.fields = {i: own for i, own in draft.fields.items() if "date" not in own.means}
    free = sorted(set(draft.free()) - set(periods.places))
    others = [i for i in free if draft.role(i) is Role.BARCODE] + other_headers(
        table, free, periods, draft.options.date_format
    )
    # What is left unlisted among the periods, `apply` refuses as a mistyped one.
    slips = [
        i
        for i in mistyped(table, others, periods)
        if draft.role(i) is Role.UNKNOWN
        and holds_numbers(columns[i])
        and "total" not in columns[i].name.lower()
    ]
    unlisted = [*periods.places, *slips, *sorted(set(free) - set(others))]
    before = [i for i in free if i < periods.places[0] or not holds_numbers(columns[i])]
    if periods.cycle:
        years = [
            i
            for i in draft.free(Role.YEAR) + [i for i in before if holds_years(columns[i])]
            if i in free
        ]
        draft.give(years[:1], "year")
    # Numbers under unknown headers to the right of the sales are figures about them, and no key.
    figures = [i for i in free if before and i not in before and draft.role(i) is Role.UNKNOWN]
    draft.fields |= {i: Field() for i in (*periods.places, *figures)}
    stated = [i for i, own in draft.fields.items() if {*own.means} & {*KEY}]
    give_key(draft, stated if draft.options.item_column else wide_key(draft))
    cells = [columns[i] for i in periods.places]
    settings = _formats(draft, cells, [from_cells("", [each.name for each in cells])], "header")
    settings |= {
        "shape": "wide",
        "label": periods.label or None,
        "add_up": _adds_up("wide", draft.options),
    }
    if not draft.having("year"):
        reader = _so_far(draft, **settings)
        _, dates = header_dates(reader, periods.places)
        settings["spacing"] = _spacing(reader, dates, dates.known, periods.label, "wide")
    return settings, unlisted


def _dates_down(draft: Draft, items: list[int]) -> dict[str, Any]:
    draft.fields = {i: Field(own.means[:1]) for i, own in draft.fields.items()}
    draft.give(items, "quantity")
    dates = draft.having("date")
    settings = _formats(draft, draft.having("quantity"), dates, f"column {described(dates)}")
    when = row_dates(reader := _so_far(draft, **settings), [])
    settings["spacing"] = _spacing(
        reader, when.dates, when.dates.known, when.column.name, "dates-down"
    )
    return settings | {"shape": "dates-down", "add_up": _adds_up("dates-down", draft.options)}


def _rows(draft: Draft, whole: Table, file: str) -> dict[str, Any]:
    """Settle a log or a long table. `whole` also has the rows that --where leaves out."""
    table, options, columns = draft.table, draft.options, draft.table.columns
    _claim_quantity(table, draft.fields, options)
    when = date_column(_so_far(draft).mapped)
    is_timed = bool(draft.having("time")) or len(clocks(when)) > 1
    names_sales = give_statuses(every_row := replace(draft, table=whole))
    if not draft.having("order"):
        draft.give((draft.by_system("order") or draft.free(Role.ORDER))[:1], "order")
    stated = [i for i, own in draft.fields.items() if {*own.means} & {*KEY}]
    give_key(draft, stated if options.item_column else long_key(draft, when))
    keys = draft.having(*KEY)
    if not options.quantity_column and file == "sales":
        draft.give(find_quantity(draft, None if is_timed else [*keys, when]), "quantity")
    units = draft.having("quantity")
    if not options.item_column and units and options.shape != "log":
        if not is_timed:
            check_one_series(draft, keys, when)
        # With no key and several rows per date, a column of whole numbers may be the item.
        suspects = [i for i in unnamed_numbers(draft) if not holds_fractions(columns[i])]
        if suspects and not keys and variety([when]) < len(table):
            raise unsure_of_key(draft, suspects)
    check_repeated_lines(
        draft, [i for each in options.where for i in called(table, split(each)[0])]
    )
    if not _stock_out_flags(options):
        give_stock_outs(draft, keys)
    if (options.sold_out_column or "").lower() != "none" and not draft.having("sold_out_at"):
        draft.give(draft.free(Role.SOLD_OUT_AT)[:1], "sold_out_at")
    give_measures(draft)

    dates = draft.having("date")
    settings = _formats(draft, units, every_row.having("date"), f"column {described(dates)}")
    settings |= {"add_up": _adds_up(None, options) and bool(draft.having("unit"))}
    settings |= _log_or_long(draft, whole, settings)
    if units and _are_negative(_so_far(draft, **settings).mapped, names_sales):
        settings["sign"] = "negative"
    # A lone column of numbers under a name such as `bread` is that item's.
    if units and not keys and role(units[0].name) is Role.UNKNOWN:
        settings["label"] = units[0].name or None
    return settings


def _are_negative(mapped: Mapped, names_sales: bool) -> bool:
    """Say whether sales are negative: all are, or most where a status says which rows are sales."""
    units = numbers(mapped.columns("quantity")[0], mapped.part.decimal)
    for place in mapped.places("status"):
        units[mapped.kinds(place) != RowKind.COUNTS] = 0
    out, back = np.count_nonzero(units < 0), np.count_nonzero((units > 0) & np.isfinite(units))
    return bool(out > back) and (names_sales or not back)


def _log_or_long(draft: Draft, whole: Table, formats: dict[str, Any]) -> dict[str, str]:
    """Return the shape of a table of rows, and the spacing of its dates.

    Times of day, order numbers and rows that are no sales show a log. Otherwise it is one unless
    each item has a row in every period, or its periods are longer than a day and have one row each.
    """
    reader, shape = _so_far(draft, _some_items(draft, whole), **formats), draft.options.shape
    mapped, keys = reader.mapped, list(reader.key().values())
    when = row_dates(reader, keys)
    dates = when.dates
    if dates.grain == "day" and (shape == "log" or (shape is None and dates.timed)):
        return {"shape": "log", "spacing": "day"}
    found = _spacing(reader, dates, dates.known, when.column.name, "long")
    rows = when.wanted & ~reader.faults.rows
    is_log = (
        not mapped.places("quantity")
        or bool({*mapped.places("order")} - {*mapped.places("date")})
        or any(mapped.kinds(place).any() for place in mapped.places("status"))
    )
    units = None if is_log else numbers(mapped.columns("quantity")[0], formats["decimal"])
    if not shape and units is not None and (rows := rows & (units != BAD)).any():
        calendar, _ = calendar_of(days := Days.of(dates.days[rows]), found)
        timeline = Timeline(calendar, calendar.first, int(days.values[-1]))
        item = combinations([key.take(rows) for key in keys]) if keys else np.zeros(rows.sum(), int)
        if (periods := timeline.periods) <= limits.PERIODS:
            regularity = Regularity(
                item, timeline.period_of(dates.days[rows]), units[rows], periods
            )
            single_sales = found == "day" or regularity.repeats_cells(periods)
            is_log = single_sales and not regularity.writes_zeros(periods)
    return {"shape": shape or ("log" if is_log else "long"), "spacing": found}


def _some_items(draft: Draft, table: Table) -> Table:
    """Return all the rows of a thousand items or more, which show a large table's shape as well."""
    for codes in (
        replace(draft, table=table).having("item")[:1] if len(table) > _ENOUGH_ROWS else ()
    ):
        step = min(len(table) // _ENOUGH_ROWS, len(codes.distinct.values) // 1000)
        return table.without(codes.distinct.codes % max(step, 1) > 0)
    return table
