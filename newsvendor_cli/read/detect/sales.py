"""A dated table (sales, stock-outs, a calendar or past orders) as its part of a mapping.

What the user has stated comes first, then a known system's mapping, then the vocabulary of headers,
and only then the values. No meaning turns on how large the quantities are.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.panel import OPEN
from newsvendor_cli.errors import InputError, flag, quoted
from newsvendor_cli.read.apply.reader import conditions, filtered, split
from newsvendor_cli.read.apply.reports import (
    further_lines,
    heading_rows,
    plain_rows,
    without_headings,
)
from newsvendor_cli.read.apply.time import (
    PeriodHeaders,
    date_column,
    header_dates,
    mistyped,
    other_headers,
    period_headers,
    row_dates,
)
from newsvendor_cli.read.cells.dates import spelling
from newsvendor_cli.read.cells.numbers import numbers
from newsvendor_cli.read.cells.table import Column, Table, described, from_cells, listed
from newsvendor_cli.read.detect.columns import (
    free_quantities,
    give_key,
    give_key_and_figures,
    items_across,
    key_meaning,
    product_columns,
    wide_key,
)
from newsvendor_cli.read.detect.contents import (
    date_order,
    decimal_mark,
    holds_dates,
    holds_numbers,
    names,
)
from newsvendor_cli.read.detect.draft import Draft, known_system
from newsvendor_cli.read.detect.item_keys import key_fields
from newsvendor_cli.read.detect.statuses import give_sales_statuses, with_others
from newsvendor_cli.read.detect.time import give_shape, give_time, holds_years, spacing, time_fields
from newsvendor_cli.read.detect.vocabulary import PRODUCT_ROLES, TIME_ROLES, Role, named_as, role
from newsvendor_cli.read.mapping import OTHERS, Field, Mapped, Question, ReadOptions, RowKind
from newsvendor_cli.read.meanings import DATE_PARTS, KEY, MEANINGS, STOCK_OUTS
from newsvendor_cli.read.words import squeezed, words

_MOST_LISTED = 100
"""With more items across than this, a part says that all other columns are items."""
_MEASURES = (Role.QUANTITY, Role.SOME_QUANTITY, Role.SALES)


def detect(table: Table, options: ReadOptions, file: str) -> Mapped:
    """Return a table with its part. Where it has two readings, raise a Question."""
    system = known_system(table, "sales")
    draft = Draft(table, file, options, shipped=system.fields)
    draft.give(draft.table.called(*options.value_columns))
    draft.give(table.columns[place] for place, own in system.fields.items() if not own.means)
    # What describes an item is no date and no quantity, but it may well be part of the key.
    about = draft.table.called(*options.attribute_columns)
    figures = (column for column in about if holds_numbers(column) or holds_dates(column))
    draft.give(c for c in figures if not named_as(c, *PRODUCT_ROLES, Role.PLACE, Role.VARIANT))
    report = _as_plain_rows(replace(draft, fields=dict(draft.fields), settings={}))
    _give_named(draft := replace(draft, table=filtered(report)[0].table))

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
        draft.settings["add_up"] = _adds_up(shape, options)

    # The key comes first, in its own order.
    ranks = {meaning: max(rank, len(KEY) - 1) for rank, meaning in enumerate(MEANINGS)}
    used = [(place, own) for place, own in draft.fields.items() if own.means]
    fields = dict(sorted(used, key=lambda each: ranks[each[1].means[0]]))
    draft.settings["system"] = system.part.system
    whole = replace(draft, table=table, fields=fields).mapped()
    for place in unlisted:
        del whole.part.columns[whole.headers[place]]
    if unlisted and shape == "dates-down":
        whole.part.columns[OTHERS] = Field(("quantity",))
    return _with_conditions(Mapped(table, whole.part), options)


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

    _give_formats(draft, cells, [from_cells("", names(cells))])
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
    _give_formats(draft, items, draft.having("date"))
    when = row_dates(draft.reader(), [])
    draft.settings.update(shape="dates-down", spacing=spacing(when, "dates-down"))
    return [draft.place[item] for item in items] if len(items) > _MOST_LISTED else []


def _rows(draft: Draft, report: Mapped) -> None:
    """Settle a log or a long table. The `report` also has the rows that --where leaves out."""
    options, every_row = draft.options, replace(draft, table=report.table)
    draft.give(_named_column(draft, options.quantity_column, "quantity_column"), "quantity")
    when = date_column(draft.mapped())
    names_sales = give_sales_statuses(every_row)
    every_row.give({*report.having("order")} & {*every_row.having("date")}, "date", "order")
    draft.give_one("order", Role.ORDER)
    give_key_and_figures(draft, when)

    key, units = draft.having(*KEY), draft.having("quantity")
    _give_formats(draft, units, every_row.having("date"))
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
        raise draft.ask(
            f"it has periods across, under headers such as {examples}.",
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


def _give_formats(draft: Draft, figures: Sequence[Column], dates: Sequence[Column]) -> None:
    """Settle the decimal mark of the figures and the order of the dates, unless they are stated."""
    table, options = draft.table, draft.options
    named = f"column {described(dates)}" if any(each.name for each in dates) else "header"
    where = f"{table.source}, {named}"
    draft.settings["decimal"] = options.decimal or decimal_mark(table, figures)
    draft.settings["date_format"] = options.date_format or date_order(dates, where)


# What the user states, which overrules any guess and any saved part


def _named_column(draft: Draft, name: str | None, setting: str) -> list[Column]:
    """Return the column that a flag names. `none` names no column."""
    if not name or (name.lower() == "none" and not draft.table.called(name)):
        return []
    return [draft.table.find(name, setting)]


def _give_named(draft: Draft) -> None:
    """Settle the key and the stock-outs that flags name. The date and the units need the shape."""
    options = draft.options
    names = [*{*options.item_column}, options.date_column, options.quantity_column]
    given = [squeezed(name) for name in (*names, *options.stock_outs.values()) if name]
    if twice := [name for name in given if given.count(name) > 1 and name != "none"]:
        raise InputError(f"The --…-column flags give two roles to {quoted(twice[0])}. Give it one.")
    for name in options.item_column:
        draft.give(_named_column(draft, name, "item_column"), key_meaning(name))
    for meaning, name in options.stock_outs.items():
        is_time = meaning == "sold_out" and role(name) is Role.SOLD_OUT_AT
        columns = _named_column(draft, name, f"{meaning}_column")
        draft.give(columns, "sold_out_at" if is_time else meaning)


def overruled(mapped: Mapped, options: ReadOptions) -> Mapped:
    """Return a saved part with all that the user states in this run in place of what it says."""
    table, part = mapped.table, mapped.part
    _give_named(draft := Draft(table, part.file, options))
    if part.shape != "wide":
        draft.give(_named_column(draft, options.quantity_column, "quantity_column"), "quantity")
    elif options.quantity_column:
        part = replace(part, label=" ".join(words(options.quantity_column)))
    if options.date_column:
        draft.fields |= time_fields(table, options, draft.fields)
    if part.shape == "dates-down":
        draft.give(draft.table.called(*options.value_columns))
    replaced = {
        *(KEY if options.item_column else ()),
        *((*DATE_PARTS, "time") if options.date_column else ()),
        *(("quantity",) if options.quantity_column else ()),
        *(STOCK_OUTS[:-1] if options.stock_outs else ()),
    }
    columns = {mapped.headers[place]: own for place, own in draft.fields.items()}
    for name, own in part.columns.items():
        columns.setdefault(name, Field() if replaced & {*own.means} else own)
    filters = {squeezed(split(each)[0]) for each in options.where}
    where = [each for each in part.where if squeezed(split(each)[0]) not in filters]
    part = replace(
        part.overruled(options),
        columns=columns,
        where=(*where, *options.where),
        spacing="day" if options.shape == "log" and part.shape != "log" else part.spacing,
        add_up=part.add_up or _adds_up(part.shape, options),
    )
    return _with_conditions(Mapped(table, part), options)


def _adds_up(shape: str | None, options: ReadOptions) -> bool:
    """Say whether the user has given the flag that vouches for adding up rows of this shape."""
    flags = {"wide": options.item_column, "dates-down": options.shape}
    return bool(flags.get(shape or "", options.quantity_column))


def _with_conditions(mapped: Mapped, options: ReadOptions) -> Mapped:
    """Return the part with what this run's --where says of the columns that it filters.

    To list a value of a status makes it a sale, unless it is a return. To leave others out makes it
    one only if its meaning was not known.
    """
    part = mapped.part
    if not options.where or part.shape not in ("log", "long"):
        return mapped
    plain, columns = plain_rows(mapped), dict(part.columns)
    where = conditions(Mapped(plain.table, replace(part, where=options.where)))
    for place, own in mapped.fields.items():
        name, column = mapped.headers[place], plain.table.columns[place]
        its_own = [each for each in where if each.place == place]
        if its_own and "status" in own.means:
            kinds, are_listed = plain.statuses[column], any(each.names_values for each in its_own)
            chosen = kinds > RowKind.RETURN if are_listed else kinds == RowKind.UNKNOWN
            kept = np.all([chosen, *(each.met for each in its_own)], axis=0)
            sales = dict.fromkeys(column.texts(kept), RowKind.COUNTS)
            columns[name] = replace(own, values=with_others(sales, own.values))
        elif its_own and own.means == ("price",):
            columns[name] = Field()
        elif its_own and not own.means and role(name) in TIME_ROLES:
            columns[name] = Field(("other_date",))
    return Mapped(mapped.table, replace(part, columns=columns))


# The dated files beside the sales


def detect_dated(
    table: Table, file: str, keys: pd.DataFrame, options: ReadOptions, named: Sequence[str]
) -> Mapped:
    """Return the table with its part. The `named` columns are never the date or a key.

    In a calendar they are the drivers, or else all its other columns are. `options` are the sales'.
    """
    draft = Draft(table, file, options.for_other_file())
    draft.give(chosen := draft.table.called(*named))
    has_their_date = options.date_column and draft.table.called(options.date_column)
    try:
        dates = time_fields(table, options if has_their_date else draft.options, draft.fields)
    except Question as several:  # whose answers are flags for the sales
        fix = "Keep one, with a row for each day or period."
        raise InputError(
            f"{flag(file)}: {table.source} has several columns of dates. {fix}"
        ) from several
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
