"""An item file, or a file of open orders, as its part of a mapping.

A meaning comes from the user's `--column`, or else from the mapping of a known system, or else from
the words of `items.toml`. It turns on headers and on the type of the cells, and never on the size
of the figures. Nor does it turn on the command, so one mapping serves them all.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.read.apply import item_cells as cells
from newsvendor_cli.read.apply.item_cells import MONEY, PER_UNIT, TIMES, UNITS, Run
from newsvendor_cli.read.apply.item_texts import dates_within
from newsvendor_cli.read.apply.lookup import key_meanings
from newsvendor_cli.read.apply.measures import is_pack, sign_in
from newsvendor_cli.read.cells.table import Column, Table, called, from_cells, listed
from newsvendor_cli.read.detect import item_headers as header
from newsvendor_cli.read.detect import item_statuses as statuses
from newsvendor_cli.read.detect.contents import holds_numbers
from newsvendor_cli.read.detect.formats import date_order, decimal_mark
from newsvendor_cli.read.detect.item_headers import DEDUCTIONS, SETTINGS, bare, has_hint
from newsvendor_cli.read.detect.item_keys import key_fields, place_column
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.vocabulary import Role, entry_of, role
from newsvendor_cli.read.mapping import OTHERS, Field, Mapped, Question, RowKind, headers, new_part
from newsvendor_cli.read.words import loosely
from newsvendor_cli.settings.columns import QUALIFIERS, column_flag, general_key, stated_statuses

_ALSO_OF_ADDRESSES = ("state", "estado", "stato")
_LEAST = ("min_order", "min_quantity")
_ANY_MINIMUM = ("minimum", "minorder", "minimumorder", "orderminimum")
_AMONG_PRICES = {"price": "cost", "min_order": "min_quantity", "stock_unit": "purchase_unit"}
_SERVES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys((*DEDUCTIONS, "expiry", "stock_date"), ("initial_stock",)),
    **dict.fromkeys(("due_date", "received"), ("on_order",)),
    "order_date": ("on_order", "fixed_order"),
    "time_unit": ("lead_time", "lead_time_sd"),
    "price_unit": ("cost",),
    "closed_until": ("supplier_closed",),
    "currency": MONEY,
}
"""The settings without which a qualifier has nothing to qualify."""


@dataclass
class _Draft:
    """The meanings of a table's columns by their places, while they are being settled."""

    table: Table
    file: str
    run: Run
    fields: dict[int, Field]

    def places(self, *meanings: str) -> list[int]:
        """Return the columns with any of these meanings. `due_N` stands for all its kind."""
        fields = self.fields.items()
        return [i for i, own in fields if {*meanings} & {*own.means, *map(general_key, own.means)}]

    def columns(self, *meanings: str) -> list[Column]:
        return [self.table.columns[place] for place in self.places(*meanings)]

    def free(self) -> dict[int, Column]:
        """Return the columns of which nothing is known, not even that they are unused."""
        return {i: c for i, c in enumerate(self.table.columns) if i not in self.fields and c.name}

    def add(self, place: int, *means: str) -> None:
        own = self.fields.get(place, Field())
        self.fields[place] = replace(own, means=tuple(dict.fromkeys((*own.means, *means))))

    def drop(self, *meanings: str) -> None:
        for place in self.places(*meanings):
            own = self.fields[place]
            left = tuple(each for each in own.means if each not in meanings)
            values = own.values if "status" in left else {}
            is_used = {*left} - {*cells.MARKS}
            self.fields[place] = Field(left, own.unit, values) if is_used else Field()

    def rename(self, old: str, new: str) -> None:
        self.fields |= dict.fromkeys(self.places(old), Field((new,)))

    def give_values(self, place: int, values: statuses.Values) -> None:
        """Make a column a status. The kinds that it already has stand."""
        own = self.fields.get(place, Field()).values
        known = set(map(loosely, own))
        more = {text: kind for text, kind in values.items() if loosely(text) not in known}
        self.add(place, "status")
        self.fields[place] = replace(
            self.fields[place], values=own if OTHERS in own else own | more
        )


def detect_items(table: Table, file: str, run: Run) -> Mapped:
    """Return the table with its part. `file` is the setting that gives it."""
    system = known_system(table, file)
    shipped = system.fields if system else {}
    draft = _Draft(table, file, run, shipped | header.guessed_fields(table, file, shipped))
    if run.settings.given(["suppliers", "price_list"]):
        _find_supplier_numbers(draft)
    if file == "items" and not draft.places(*UNITS, *DEDUCTIONS):
        _find_stock_by_place(draft)
    if file != "suppliers":
        _find_key(draft)
    if system and (rest := system.part.columns.get(OTHERS)) and not draft.places(rest.means[0]):
        figures = [i for i, column in draft.free().items() if column.matches(r"^-?\d+$").any()]
        draft.fields |= dict.fromkeys(figures, rest)
    _FIND_FIGURES[file](draft)
    _name_columns(draft)
    _find_statuses(draft)
    for settle in _SETTLED_BY.values():
        settle(draft)
    for place in draft.places(*TIMES):
        own, name = draft.fields[place], table.columns[place].name
        draft.fields[place] = replace(own, unit=own.unit or _unit_of_time(name, run))
    for qualifier, settings in _SERVES.items():
        if not draft.places(*settings) and qualifier not in run.named:
            draft.drop(qualifier)
    _rule_on_statuses(draft)
    names = [i for i, column in draft.free().items() if has_hint("title", bare(column.name))]
    for place in names[:1] if file == "items" and "description" not in run.named else ():
        draft.add(place, "description")
    decimal, date_format = _formats(draft)
    used = {place: own for place, own in draft.fields.items() if own.means}
    part = new_part(file, table, used, system=system and system.part.system)
    return Mapped(table, replace(part, decimal=decimal, date_format=date_format))


def overruled(mapped: Mapped, run: Run) -> Mapped:
    """Return a table whose saved part has what the flags say in place of what it says."""
    draft = _Draft(mapped.table, mapped.part.file, run, dict(mapped.fields))
    is_renamed = any(called(mapped.table, name) for name in run.named.get("item", ()))
    if is_renamed and draft.file != "suppliers":
        draft.drop(*key_meanings(run.keys).values())
        _find_key(draft)
    _name_columns(draft)
    for key in filter(run.named.__contains__, _SETTLED_BY):
        _SETTLED_BY[key](draft)
    _rule_on_statuses(draft)
    names, part = headers(mapped.table), mapped.part
    columns = {names[place]: own for place, own in draft.fields.items()}
    date_format = run.options.date_format or part.date_format
    return Mapped(mapped.table, replace(part, columns=columns, date_format=date_format))


def _find_key(draft: _Draft) -> None:
    table, named, keys = draft.table, draft.run.named, draft.run.keys
    taken = {*draft.places(*SETTINGS, *QUALIFIERS)} - {*draft.places("place", "lot", "parent")}
    taken |= {*draft.places("outstanding", "ordered")}
    for key in named.keys() - {"item"}:
        taken.update(header.named_fields(table, key, named[key]))
    found = key_fields(
        table, keys, taken, [*header.named_fields(table, "item", named.get("item", ()))]
    )
    draft.fields = found | {place: own for place, own in draft.fields.items() if place not in found}


def _find_stock(draft: _Draft) -> None:
    """Settle which column is the stock, and which of those that are taken off it add up."""
    # Beside other states of stock, `Blocked` counts units. Elsewhere it is a yes or a no.
    by_state = any(has_hint("by_state", column.name) for column in draft.table.columns)
    for place, column in draft.free().items() if by_state else ():
        if entry_of("item_states", bare(column.name)) == "locked" and holds_numbers(column):
            draft.add(place, "unsellable", "part")
    counts = [i for i, column in draft.free().items() if has_hint("count", bare(column.name))]
    is_of_stock = draft.places("lot", "reserved", "expiry") and not draft.places("order_line")
    if not draft.places("initial_stock") and len(counts) == 1 and is_of_stock:
        draft.add(counts[0], "initial_stock")
    if not draft.places("initial_stock") and draft.places("available"):
        draft.rename("available", "initial_stock")
        draft.drop(*DEDUCTIONS)
    for place in draft.places("reserved"):
        if has_hint("other_use", draft.table.columns[place].name):
            draft.add(place, "part")
    if draft.places("on_order") and not draft.places("due_N"):
        draft.drop("overdue")  # which may be a part of that total
    for place, column in draft.free().items():
        is_one_date = role(column.name) is Role.DATE and len(statuses.texts_of(column)) == 1
        if is_one_date and not draft.places("on_order"):
            draft.add(place, "stock_date")


def _find_stock_by_place(draft: _Draft) -> None:
    """Read counts that are headed by places of the sales, or by the warehouse, as stock."""
    keys = draft.run.keys
    if (name := place_column(keys)) is None or called(draft.table, name):
        return
    warehouse = draft.run.settings.get("warehouse", "")
    known = {*map(loosely, [*keys[name].unique(), warehouse])} - {""}
    columns = enumerate(draft.table.columns)
    places = [i for i, c in columns if loosely(c.name) in known and header.holds_counts(c)]
    if len(places) > 1:
        draft.fields |= dict.fromkeys(places, Field(("initial_stock", key_meanings(keys)[name])))


def _find_quantity(draft: _Draft) -> None:
    """Make `on_order` of the units outstanding or else those ordered, and find their date.

    Beside the units ordered and received, those `to receive` may only be the next to be posted.
    """
    for place in draft.places("outstanding") if draft.places("received") else ():
        if draft.places("ordered") and has_hint("to_post", draft.table.columns[place].name):
            draft.fields[place] = Field()
    outstanding = draft.places("outstanding")
    if in_base := [i for i in outstanding if has_hint("base_unit", draft.table.columns[i].name)]:
        draft.fields |= dict.fromkeys({*outstanding} - {*in_base}, Field())
    if outstanding:
        draft.drop("on_order", "ordered", "received")
        draft.rename("outstanding", "on_order")
    elif draft.places("ordered"):
        draft.drop("on_order")
        draft.rename("ordered", "on_order")
    # Dates that all lie in the past are more likely those on which the orders were placed.
    dates = [i for i, column in draft.free().items() if header.holds_time(column)]
    is_lacking = not draft.places("due_date") and len(dates) == 1
    if is_lacking and header.lies_ahead(draft.table.columns[dates[0]], draft.run):
        draft.add(dates[0], "due_date")


def _find_supplier_numbers(draft: _Draft) -> None:
    """Join by a supplier's number too. Its `code` may be an item's, so that needs the table."""
    hints = ["supplier_number", *["supplier_code"] * ("suppliers" in draft.run.settings)]
    for place, column in draft.free().items() if draft.file != "open_orders" else ():
        if any(has_hint(hint, bare(column.name)) for hint in hints):
            draft.add(place, "supplier")


def _find_supplier_terms(draft: _Draft) -> None:
    """Find the key of a table of suppliers, and whether a least order is in money or in units."""
    if not draft.places("supplier") and "supplier" not in draft.run.named:
        names = [column.name for column in draft.table.columns]
        asked = f"--suppliers: cannot tell which column of {draft.table.source} is the supplier."
        raise cells.ask(
            asked, {f"it is {quoted(name)}": [f"supplier={name}"] for name in names[:2]}
        )
    for place in draft.places("min_order"):
        column, named = draft.table.columns[place], draft.run.named
        if has_hint("money", column.name) or any(map(sign_in, column.sample)):
            draft.fields[place] = Field(("supplier_minimum",))
        elif bare(column.name) in _ANY_MINIMUM and column.name != "min_order" and column.sample:
            answers = {
                "it is money for the whole order": [f"supplier_minimum={column.name}"],
                "it is units of each item": [f"min_order={column.name}"],
            }
            if named.keys() & {"min_order", "supplier_minimum"}:
                draft.fields[place] = Field()
            else:
                asked = f"{draft.table.source}: cannot tell what {quoted(column.name)} counts."
                raise cells.ask(asked, answers)


def _find_prices(draft: _Draft) -> None:
    """In a price list, a price is a cost, and a least order is where its price begins."""
    for place in draft.places("price"):
        if not has_hint("plain_price", bare(draft.table.columns[place].name)):
            draft.fields[place] = Field()
    for old, new in _AMONG_PRICES.items():
        if draft.places(new):
            draft.fields = {i: own for i, own in draft.fields.items() if old not in own.means}
        draft.rename(old, new)


_FIND_FIGURES = {
    "items": _find_stock,
    "open_orders": _find_quantity,
    "suppliers": _find_supplier_terms,
    "price_list": _find_prices,
}


def _find_statuses(draft: _Draft) -> None:
    """Give values to the statuses, the places, the flags, and any column with a telling value."""
    table, is_denied = draft.table, draft.run.named.get("status") == ()
    of_lines = draft.file == "open_orders"
    for place in draft.places("status"):
        column = table.columns[place]
        values, name = _states(draft, column), bare(column.name)
        is_plain = entry_of("qualifiers", name) == "status" and name not in _ALSO_OF_ADDRESSES
        are_known = 2 * len(values) >= len(statuses.texts_of(column))
        if is_plain or are_known or any(values.values()) or draft.fields[place].values:
            draft.give_values(place, values)
        elif draft.fields[place].means == ("status",) and "status" not in draft.run.named:
            draft.fields[place] = Field()
    for place in draft.places("place") if draft.places("initial_stock") and not is_denied else ():
        if (kinds := statuses.place_values(table.columns[place])) is not None:
            draft.give_values(place, kinds)
    for place, column in draft.free().items():
        flag = entry_of("line_flags" if of_lines else "item_flags", bare(column.name))
        values = {}
        if flag and not (is_denied and not of_lines):
            values = statuses.flag_values(column, flag, of_lots=bool(draft.places("lot")))
        elif not (is_denied or role(column.name) is Role.NAME or holds_numbers(column)):
            values = statuses.plain_values(column, draft.file)
        if values:
            draft.give_values(place, values)


def _states(draft: _Draft, column: Column) -> statuses.Values:
    """Return the kinds of a status, which is that of an order line, a lot or an item."""
    if draft.file == "open_orders":
        is_net = draft.places("received") or any(
            map(header.is_outstanding, draft.columns("on_order"))
        )
        return statuses.line_states(column, knows_rest=bool(is_net))
    of_lots = draft.places("lot") or has_hint("of_lots", column.name)
    values = statuses.item_states(column, of_lots=bool(of_lots))
    if draft.places("on_order") and draft.places("order_line"):
        values |= statuses.line_states(column, knows_rest=True)
    return values


def _name_columns(draft: _Draft) -> None:
    """Give each column that the user names its meaning, and take that from all other columns."""
    table, claimed = draft.table, set[int]()
    for key, names in draft.run.named.items():
        fields = header.named_fields(table, key, names)
        # An item file's column also gives way to one that another file has, or to `none`.
        is_its_own = general_key(key) in header.CAN_MEAN[draft.file] and (
            fields
            or key in QUALIFIERS
            or (not names and key not in ("on_order", "cost", "supplier"))
        )
        is_as_read = (
            key == "units_per_pack" and fields and {*fields} <= {*draft.places("price_unit")}
        )
        if key == "item" or is_as_read or not (is_its_own or draft.file == "items"):
            continue
        if not names:
            _deny(draft, key)
        elif key not in ("lot", "place", "status"):  # rows may differ in several ways at once
            draft.drop(key)
        for place, own in fields.items():
            before = draft.fields.pop(place, Field())
            # A column keeps its own name's meaning, that of a key, and what else it is named for.
            own_name = header.own_setting(table.columns[place].name)
            stays = place in claimed or key in ("lot", "place", "status")
            kept = [m for m in before.means if stays or m == own_name or m.startswith("item")]
            draft.fields[place] = replace(before, means=tuple(kept), unit=own.unit or before.unit)
            draft.add(place, *own.means)
            if key == "status":
                draft.give_values(place, _states(draft, table.columns[place]))
            claimed.add(place)


def _deny(draft: _Draft, key: str) -> None:
    """Carry out `--column KEY=none`."""
    also = {"reserved": DEDUCTIONS, "units_per_pack": ("price_unit",)}
    also |= dict.fromkeys(("status", "discontinued"), ("status", "end_of_life"))
    draft.drop(key, *also.get(key, ()))
    for place in draft.places(*MONEY) if key == "currency" else ():
        draft.add(place, "any_currency")
    for place in draft.places(*UNITS) if key == "lot" else ():
        draft.add(place, "repeated")


def _rule_on_statuses(draft: _Draft) -> None:
    """Give each value of a `--column status=NAME:VALUE=KIND` its kind."""
    for name, text, kind in stated_statuses(draft.run.settings):
        if kind not in statuses.KINDS:
            hint = nearest(kind, statuses.KINDS) or f" Give one of: {', '.join(statuses.KINDS)}."
            raise InputError(f"--column status: {quoted(kind)} is no kind of row.{hint}")
        for place in called(draft.table, name)[:1]:
            draft.give_values(
                place, {} if place in draft.places("status") else {OTHERS: RowKind.COUNTS}
            )
            own = draft.fields[place]
            values = {t: each for t, each in own.values.items() if loosely(t) != loosely(text)}
            draft.fields[place] = replace(own, values=values | {text: statuses.KINDS[kind]})


def _settle_stock(draft: _Draft) -> None:
    """Take nothing off a stock that the user has stated, unless told to."""
    for place in [] if "reserved" in draft.run.named else draft.places("initial_stock")[:1]:
        if cells.is_stated(draft.table.columns[place], draft.fields[place], "initial_stock"):
            draft.drop(*(each for each in DEDUCTIONS if each not in draft.run.named))


def _settle_orders(draft: _Draft) -> None:
    """Require one quantity in a file of open orders. Take nothing off one that is outstanding."""
    columns, named = draft.columns("on_order"), draft.run.named
    if draft.file == "open_orders" and (not columns or (columns[1:] and "on_order" not in named)):
        rivals = [c.name for c in columns or filter(holds_numbers, draft.free().values())]
        raise Question(
            f"--open-orders: cannot tell which column of {draft.table.source} is the quantity, "
            f"among {listed([column.name for column in columns or draft.table.columns], 12)}.",
            f"Name it with {column_flag('on_order', 'NAME')}.",
            {quoted(name): {"column": [f"on_order={name}"]} for name in rivals},
        )
    if any(map(header.is_outstanding, columns)) and "received" not in named:
        draft.drop("received")


def _settle_packs(draft: _Draft) -> None:
    """Give a unit to each column whose figures may be for a pack, where the sales count pieces.

    No file says which unit the sales count, so `apply` asks for the column to convert by.
    """
    told, of_orders = draft.run.named.get("units_per_pack"), draft.file == "open_orders"
    counted, cost, money = (draft.places(*each) for each in ((*UNITS, *_LEAST), ["cost"], PER_UNIT))
    units: dict[int, str] = {}
    if draft.places("stock_unit") and draft.places("sales_unit"):
        units |= dict.fromkeys(counted + cost, "stock_unit")
    elif draft.places("stock_unit") and (of_orders or told or _has_pieces_too(draft)):
        units |= dict.fromkeys(counted + money, "stock_unit")
    if draft.places("purchase_unit"):
        bought = counted if of_orders else draft.places(*_LEAST)
        units |= dict.fromkeys(bought + cost, "purchase_unit")
    if not units and draft.places("units_per_pack"):
        units |= dict.fromkeys(counted + cost, "pack")
    for place in counted + money:
        name, own = draft.table.columns[place].name, draft.fields[place]
        unit = "pack" if is_pack(name) and (told or "named" not in own.means) else units.get(place)
        is_in_pieces = told == () or has_hint("base_unit", name)
        draft.fields[place] = replace(own, unit=None if is_in_pieces else unit)
    if not {own.unit for own in draft.fields.values()} & {*header.MEASURES}:
        draft.drop(*header.MEASURES)


def _has_pieces_too(draft: _Draft) -> bool:
    """Say whether there is a sign of a unit smaller than the stock's. Else a box may be what sells.

    It is a column of the pieces in a pack, a count as in `Box of 12`, or an item in two units.
    """
    measure, item = draft.columns("stock_unit")[0], draft.table.columns[next(iter(draft.fields))]
    packs = measure.map(is_pack)
    mixed = np.isin(item.distinct.codes, item.distinct.codes[~packs & ~measure.blank])
    sizes = [c for c in draft.free().values() if has_hint("pack_contents", c.name)]
    sizes += [c for c in draft.columns("pack_size") if c.name != "pack_size"]
    return bool(sizes) or bool((packs & (mixed | measure.matches(r"\d"))).any())


_SETTLED_BY = {
    "initial_stock": _settle_stock,
    "on_order": _settle_orders,
    "units_per_pack": _settle_packs,
}
"""What follows from the columns together, by the `--column` after which it is settled anew."""


def _unit_of_time(name: str, run: Run) -> str | None:
    """Return the unit that a header states. With none, only a setting's very name is in periods."""
    if name in TIMES:
        return "period"
    if (unit := header.time_unit_in(name)) or re.search(r"[(\[].*\w.*[)\]]", name):
        return unit
    return run.calendar.name if run.calendar.name in ("day", "period") else None


def _formats(draft: _Draft) -> tuple[str | None, str | None]:
    """Return the decimal mark and the order of dates.

    Where nothing shows the mark, only a count such as 1.200 is in doubt. Where nothing shows the
    order, `apply` asks if it matters.
    """
    table, counts = draft.table, draft.columns(*UNITS, *header.COUNTS, "min_quantity")
    options = draft.run.options
    usual = options.decimal or ("," if table.separator == ";" else None)
    figures = draft.columns(
        *SETTINGS - header.TEXTS, *header.COUNTS, "min_quantity", "discount", "budget_column"
    )
    try:
        decimal = decimal_mark(table, [*map(cells.plain_amounts, figures)], usual)
    except Question:
        decimal = decimal_mark(table, counts, usual) or "."
    spans = [text for each in draft.columns("supplier_closed") for text in each.sample]
    dates = [*draft.columns(*header.DATES), from_cells("", ["", *dates_within(" , ".join(spans))])]
    date_format = options.date_format
    with suppress(InputError):
        date_format = date_format or date_order(dates, table.source)
    return decimal, date_format
