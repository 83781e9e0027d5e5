"""The shape of a sales table, from its names and values and whatever the user has said."""

import re

from newsvendor_cli.errors import InputError
from newsvendor_cli.files.layout.contents import (
    batches,
    called,
    counts_rows,
    holds_fractions,
    holds_numbers,
    mostly,
    variety,
)
from newsvendor_cli.files.layout.key_columns import (
    check_one_series,
    long_keys,
    name_column,
    wide_keys,
)
from newsvendor_cli.files.layout.kinds import find_marks
from newsvendor_cli.files.layout.log_checks import check_not_a_log
from newsvendor_cli.files.layout.names import KEY_ROLES, PRODUCT_ROLES, TIME_ROLES, Role, role
from newsvendor_cli.files.layout.shapes import DatesDown, Layout, Long, Time, Wide
from newsvendor_cli.files.layout.time_columns import (
    PeriodHeaders,
    choose_headers,
    find_time,
    period_headers,
    time_column,
)
from newsvendor_cli.files.layout.units import (
    STOCK_SETTINGS,
    find_flags,
    find_quantity,
    holds_flags,
    named_quantities,
    unnamed_numbers,
)
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table, listed

_PLAIN = r"^(-|-?\d+([.,]\d+)?)?$"
_NOT_ITEMS = (
    *TIME_ROLES,
    *STOCK_SETTINGS,
    Role.SOLD_OUT_AT,
    Role.STOCK,
    Role.REVENUE,
    Role.CONTEXT,
    Role.ORDER,
    Role.RECEIVED,
)


def recognise(table: Table, options: ReadOptions, of_flags: bool = False) -> Layout:
    """`of_flags` is for an in-stock file, whose cells are yes or no."""
    values, attributes = (
        {i for name in options.set_aside(names) for i in called(table, name)}
        for names in (options.value_columns, options.attribute_columns)
    )
    # To group or split by the store must not add the stores up.
    aside = values | {i for i in attributes if role(table.columns[i].name) not in KEY_ROLES}
    layout = _recognise(table, options, aside, of_flags)
    worded = {i for i in aside - values if not holds_numbers(table.columns[i])}
    if worded and not isinstance(layout, DatesDown) and not layout.keys:
        return _recognise(table, options, aside - worded, of_flags)
    return layout


def _recognise(table: Table, options: ReadOptions, aside: set[int], of_flags: bool) -> Layout:
    keys = _stated_keys(table, options)
    taken = {*(keys or ()), *aside}
    by_rows = options.shape not in (None, "wide") or (options.date_column and not options.shape)
    headers = [] if by_rows else period_headers(table, options, taken)
    if headers and _is_wide(table, options, headers[0], taken, bool(keys)):
        return _wide(table, options, choose_headers(table, headers, options, aside), keys, aside)
    time = None if options.shape == "wide" else find_time(table, options, taken)
    if time is None:
        names = listed([column.name for column in table.columns], 8)
        raise InputError(
            f"{table.source} has no dates or periods that can be recognised, in a column or in "
            f"its header ({names}). Name the column with --date-column, say how dates are written "
            "with --date-format, or give the --separator."
        )
    taken |= {*time.parts, *([] if time.clock is None else [time.clock])}
    free = [i for i in range(len(table.columns)) if i not in taken]
    if items := _items_across(table, options, time, free, of_flags):
        return DatesDown(time, items)
    return _long(table, options, time, keys, free)


def _stated_keys(table: Table, options: ReadOptions) -> tuple[int, ...] | None:
    if not options.item_column:
        return None
    names = [name for name in options.item_column if not _means_none(table, name)]
    return tuple(dict.fromkeys(table.find(name, "item_column") for name in names))


def _stated_flags(options: ReadOptions) -> dict[Role, str]:
    """Return the names of the columns that the user says show stock-outs, by how they do so."""
    names = {
        Role.SOLD_OUT: options.sold_out_column,
        Role.IN_STOCK: options.in_stock_column,
        Role.CLOSING_STOCK: options.closing_stock_column,
    }
    return {kind: name for kind, name in names.items() if name}


def _means_none(table: Table, name: str) -> bool:
    return name.lower() == "none" and all(c.name.lower() != "none" for c in table.columns)


def _is_wide(
    table: Table, options: ReadOptions, headers: PeriodHeaders, taken: set[int], keyed: bool
) -> bool:
    """Item codes across may look like periods, but then the dates run down beside them."""
    if options.shape == "wide":
        return True
    roles = [role(column.name) for column in table.columns]
    named = keyed or any(found in (*PRODUCT_ROLES, Role.PLACE) for found in roles)
    several = len(headers.places) > 1
    if several and (headers.dated or headers.cycle) and (named or roles[0] not in TIME_ROLES):
        return True
    if (
        several
        and named
        and not headers.label
        and not named_quantities(table, [i for i in range(len(roles)) if i not in taken])
    ):
        return True
    time = find_time(table, options, taken | set(headers.places))
    return time is None or (bool(headers.cycle) and roles[time.parts[0]] is Role.YEAR)


def _wide(
    table: Table,
    options: ReadOptions,
    headers: PeriodHeaders,
    keys: tuple[int, ...] | None,
    aside: set[int],
) -> Wide:
    if _stated_flags(options):
        raise InputError(
            f"{table.source} has periods across, so one column cannot show its stock-outs. "
            "Give them in a table of the same shape with --in-stock FILE."
        )
    free = sorted(set(range(len(table.columns))) - set(headers.places) - aside)
    years = [i for i in free if headers.cycle and role(table.columns[i].name) is Role.YEAR][:1]
    if keys is None:
        before = [i for i in free if i < headers.places[0] or not holds_numbers(table.columns[i])]
        named = [i for i in free if i in before or role(table.columns[i].name) is not Role.UNKNOWN]
        keys = wide_keys(table, named if before else free, [table.columns[i] for i in years])
    return Wide(keys, headers.places, headers.label, name_column(table, keys, free), *years)


def _items_across(
    table: Table, options: ReadOptions, time: Time, free: list[int], of_flags: bool
) -> tuple[int, ...]:
    """The item columns of a table with dates down; none if it is no such table."""
    columns = table.columns
    holds_cells = holds_flags if of_flags else holds_numbers
    if options.shape != "dates-down":
        roles = {role(columns[i].name) for i in free if i or not counts_rows(columns[i])}
        quantities = named_quantities(table, free)
        vague = len(quantities) > 1 and role(columns[quantities[0]].name) is Role.SOME_QUANTITY
        stated = options.shape or options.item_column or options.quantity_column
        if stated or (quantities and not vague) or roles & {*PRODUCT_ROLES[:4], Role.PLACE}:
            return ()
    stacks = batches([columns[i] for i in free])
    plain = [row.all() for s in stacks for row in s.matches(_PLAIN).reshape(-1, len(table))]
    items = tuple(
        i
        for i, numbers in zip(free, plain, strict=True)
        if (options.shape or role(columns[i].name) not in _NOT_ITEMS)
        and (columns[i].name or not (i == 0 and counts_rows(columns[i])))
        and (numbers or holds_cells(columns[i]) or not mostly(columns[i], bool))
    )
    if options.shape and not items:
        raise InputError(f"{table.source} has no column of numbers beside its dates.")
    if options.shape or of_flags:
        return items
    sold = [i for i in items if role(columns[i].name) is not Role.TOTAL and columns[i].name]
    if len(sold) < 2 or _has_names_down(table, time, free, items):
        return ()
    check_not_a_log(table, time, free, items)
    return items


def _has_names_down(table: Table, time: Time, free: list[int], items: tuple[int, ...]) -> bool:
    """Whether a column of words varies within a date, as only the items' names would."""
    dates = [table.columns[i] for i in (*time.parts, time.clock) if i is not None]
    words = [table.columns[i] for i in {*free} - {*items}]
    return bool(words) and variety([*dates, *words]) > variety(dates)


def _long(
    table: Table, options: ReadOptions, time: Time, keys: tuple[int, ...] | None, free: list[int]
) -> Long:
    columns, when = table.columns, time_column(table, time)
    named_flags = _stated_flags(options)
    flags = {
        table.find(name, STOCK_SETTINGS[kind]): kind
        for kind, name in named_flags.items()
        if not _means_none(table, name)
    }
    quantity = None
    if options.quantity_column and not _means_none(table, options.quantity_column):
        quantity = table.find(options.quantity_column, "quantity_column")
    chosen = [*(keys or ()), *time.parts, *flags, *([] if quantity is None else [quantity])]
    if len(set(chosen)) < len(chosen):
        twice = listed([columns[max(chosen, key=chosen.count)].name])
        raise InputError(f"{table.source}: {twice} is given two roles. Check the --…-column flags.")
    free = [i for i in free if i not in chosen]
    marks = [place for place in free if find_marks(table, [place])]
    free = [i for i in free if i not in marks]
    found_keys = long_keys(table, free, when) if keys is None else keys
    free = [i for i in free if i not in found_keys]
    key_columns = [columns[i] for i in found_keys]
    clocks = {found[0] for text in when.sample if (found := re.search(r"\d\d?:\d\d", text))}
    timed = time.clock is not None or len(clocks) > 1
    if not options.quantity_column:
        quantity = find_quantity(table, free, [*key_columns, when], timed)
        free = [i for i in free if i != quantity]
    if keys is None and quantity is not None and options.shape != "log":
        if not timed:
            check_one_series(table, key_columns, when, free)
        _check_numbered_items(table, key_columns, when, free)
    if not named_flags:
        flags = find_flags(table, free, key_columns)
    if not _means_none(table, options.sold_out_column or ""):
        times = [i for i in (*flags, *free) if role(columns[i].name) is Role.SOLD_OUT_AT]
        flags |= dict.fromkeys(times[:1], Role.SOLD_OUT_AT)
    name = name_column(table, found_keys, free)
    return Long(found_keys, time, quantity, flags, tuple(marks), name)


def _check_numbered_items(table: Table, keys: list[Column], when: Column, free: list[int]) -> None:
    """With no key and several rows per date, a column of whole numbers may be the item."""
    suspects = [i for i in unnamed_numbers(table, free) if not holds_fractions(table.columns[i])]
    if suspects and not keys and variety([when]) < len(table):
        names = listed([table.columns[i].name for i in suspects])
        raise InputError(
            f"{table.source}: cannot tell whether {names} names the item. Name that column with "
            "--item-column, or give --item-column none if the file is of one item."
        )
