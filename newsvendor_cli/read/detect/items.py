"""What each column of an item file, or of a file of open orders, means.

A meaning comes from the user's `--column`, or else from the mapping of a known system, or else from
the words of `items.toml`. It turns on headers and on the type of the cells, and never on the size of
the figures. Nor does it turn on the command, so one mapping serves them all.
"""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.files.layout.contents import called, holds_dates, holds_numbers
from newsvendor_cli.files.options import ReadOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import Table, listed
from newsvendor_cli.files.words import loosely
from newsvendor_cli.read.apply import item_cells
from newsvendor_cli.read.apply.item_cells import (
    MONEY,
    PACK_UNITS,
    PER_UNIT,
    TIMES,
    UNITS,
    Run,
    is_stated,
)
from newsvendor_cli.read.apply.items import first_of_group
from newsvendor_cli.read.apply.lookup import key_meanings
from newsvendor_cli.read.apply.measures import is_pack
from newsvendor_cli.read.detect import item_statuses as statuses
from newsvendor_cli.read.detect.formats import date_order, decimal_mark
from newsvendor_cli.read.detect.item_headers import (
    COUNTS,
    DATES,
    DEDUCTIONS,
    MEASURES,
    SETTINGS,
    bare,
    has_hint,
    holds_time,
    lies_ahead,
    meaning_of,
    named_fields,
    named_places,
    own_setting,
    time_unit_in,
)
from newsvendor_cli.read.detect.item_keys import key_fields
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.vocabulary import (
    PRODUCT_ROLES,
    Role,
    entry_in,
    entry_of,
    role,
)
from newsvendor_cli.read.mapping import OTHERS, Field, Mapped, RowKind, headers, new_part
from newsvendor_cli.settings.columns import (
    QUALIFIERS,
    column_flag,
    general_key,
    setting_columns,
    stated_statuses,
)

_SERVES = {
    **dict.fromkeys((*DEDUCTIONS, "expiry", "stock_date"), ("initial_stock",)),
    **dict.fromkeys(("due_date", "received"), ("on_order",)),
    "order_date": ("on_order", "fixed_order"),
    "time_unit": ("lead_time", "lead_time_sd"),
    "price_unit": ("cost",),
    "currency": MONEY,
}
"""The settings without which a qualifier has nothing to qualify."""


@dataclass
class Draft:
    """The meanings of a table's columns, while they are being settled."""

    table: Table
    file: str
    fields: dict[int, Field]

    def places(self, *meanings: str) -> list[int]:
        return [place for place, own in self.fields.items() if {*meanings} & {*own.means}]

    def names(self, *meanings: str) -> list[str]:
        return [self.table.columns[place].name for place in self.places(*meanings)]

    def unused(self) -> dict[int, Column]:
        columns = enumerate(self.table.columns)
        return {
            i: each for i, each in columns if not self.fields.get(i, Field()).means and each.name
        }

    def add(self, place: int, *means: str) -> None:
        own = self.fields.get(place, Field())
        self.fields[place] = replace(own, means=tuple(dict.fromkeys((*own.means, *means))))

    def drop(self, *meanings: str) -> None:
        for place in self.places(*meanings):
            own = self.fields[place]
            left = tuple(each for each in own.means if each not in meanings)
            values = own.values if "status" in left else {}
            is_used = set(left) - set(item_cells.MARKS)
            self.fields[place] = Field(left, own.unit, values) if is_used else Field()

    def rename(self, old: str, new: str) -> None:
        for place in self.places(old):
            means = tuple(new if each == old else each for each in self.fields[place].means)
            self.fields[place] = replace(self.fields[place], means=means)

    @property
    def mapped(self) -> Mapped:
        return Mapped(self.table, new_part(self.file, self.table, self.fields))


def detect_items(
    table: Table, file: str, keys: pd.DataFrame, run: Run, options: ReadOptions
) -> Mapped:
    """Return the table with its part. `file` is `items` or `open_orders`."""
    named, system = setting_columns(run.settings), known_system(table, file)
    known = system.fields if system else {}
    guessed = {
        place: Field((meaning,))
        for place, column in enumerate(table.columns)
        if place not in known and (meaning := meaning_of(column, file))
    }
    draft = Draft(table, file, known | _by_preference(table, guessed))
    may_be_keys = draft.places("place", "lot", "parent")
    taken = [place for place, own in draft.fields.items() if own.means and place not in may_be_keys]
    taken += [
        i for key in named.keys() - {"item"} for n in named[key] for i in named_places(table, n)
    ]
    chosen = [table.find(name, "column") for name in named.get("item", ()) if called(table, name)]
    key = key_fields(table, keys, taken, chosen)
    draft.fields = key | {place: own for place, own in draft.fields.items() if place not in key}
    free = {place: column for place, column in draft.unused().items() if place not in known}

    if system and (rest := system.part.columns.get(OTHERS)) and not draft.places(rest.means[0]):
        draft.fields |= dict.fromkeys(free, rest)
    if file == "items":
        _find_stock(draft, free)
    else:
        _find_quantity(draft)
    _find_statuses(draft, {place: each for place, each in draft.unused().items() if place in free})
    _name_columns(draft, named, run)
    _settle_stock(draft, named)
    _settle_orders(draft, named)
    _settle_packs(draft, named)
    for place in draft.places(*TIMES):
        if not (own := draft.fields[place]).unit:
            draft.fields[place] = replace(own, unit=_unit_of_time(table.columns[place].name, run))
    for qualifier, settings in _SERVES.items():
        if not draft.places(*settings) and qualifier not in named:
            draft.drop(qualifier)
    _find_due_date(draft, named, run, known)
    _find_headings(draft)
    _rule_on_statuses(draft, run)
    formats = {"decimal": _decimal(draft, options), "date_format": _date_format(draft, options)}
    used = {place: own for place, own in draft.fields.items() if own.means}
    return Mapped(
        table, new_part(file, table, used, system=system and system.part.system, **formats)
    )


def overruled(mapped: Mapped, keys: pd.DataFrame, run: Run, options: ReadOptions) -> Mapped:
    """Return a saved part with what the flags say in place of what it says."""
    table, named = mapped.table, setting_columns(run.settings)
    draft = Draft(table, mapped.part.file, dict(mapped.fields))
    if chosen := [table.find(n, "column") for n in named.get("item", ()) if called(table, n)]:
        draft.drop(*key_meanings(keys).values())
        draft.fields |= key_fields(table, keys, draft.places(*SETTINGS), chosen)
    _name_columns(draft, named, run)
    steps = {
        "initial_stock": _settle_stock,
        "on_order": _settle_orders,
        "units_per_pack": _settle_packs,
    }
    for key in steps.keys() & named.keys():
        steps[key](draft, named)
    _rule_on_statuses(draft, run)
    names = headers(table)
    columns = {names[place]: own for place, own in draft.fields.items()}
    formats = {key: getattr(options, key) or getattr(mapped.part, key) for key in ("date_format",)}
    return Mapped(table, replace(mapped.part, columns=columns, **formats))


def _by_preference(table: Table, fields: dict[int, Field]) -> dict[int, Field]:
    """Order the columns of one meaning, and leave out one by the pack beside one by the unit."""

    def rank(place: int) -> int:
        name = table.columns[place].name
        if fields[place].means == ("due_date",):
            order = ["confirmed", "expected", "delivery", None, "wished"]
            return order.index(entry_in("due_dates", name))
        return -2 if own_setting(name) else -has_hint("reduced_price", name)

    def is_outdone(place: int) -> bool:
        rivals = [other for other in fields if fields[other] == fields[place]]
        in_packs = [other for other in rivals if is_pack(table.columns[other].name)]
        return place in in_packs != rivals and fields[place].means[0] in (*UNITS, *PER_UNIT)

    first = {own.means: place for place, own in reversed(fields.items())}
    order = sorted(fields, key=lambda place: (first[fields[place].means], rank(place)))
    return {place: fields[place] for place in order if not is_outdone(place)}


def _find_stock(draft: Draft, free: Mapping[int, Column]) -> None:
    """Settle which column is the stock, and which of those that are taken off it add up."""
    counts = [place for place, column in free.items() if has_hint("count", bare(column.name))]
    is_of_stock = draft.places("lot", "reserved", "expiry") and not draft.places("order_line")
    if not draft.places("initial_stock") and len(counts) == 1 and is_of_stock:
        draft.add(counts[0], "initial_stock")
    if not draft.places("initial_stock") and draft.places("available"):
        draft.rename("available", "initial_stock")
        draft.drop(*DEDUCTIONS)
    for place in draft.places("reserved"):
        if has_hint("other_use", draft.table.columns[place].name):
            draft.add(place, "part")
    # Beside a total on order, the overdue units may be a part of it.
    has_dated = any(general_key(m) == "due_N" for own in draft.fields.values() for m in own.means)
    if draft.places("on_order") and not has_dated:
        draft.drop("overdue")
    for place, column in free.items():
        is_one_date = role(column.name) is Role.DATE and len(statuses.texts_of(column)) == 1
        if is_one_date and draft.places("initial_stock") and not draft.places("on_order"):
            draft.add(place, "stock_date")


def _find_quantity(draft: Draft) -> None:
    """Make `on_order` of the units outstanding, or else of those ordered.

    Beside the units ordered and received, those `to receive` may only be the next to be posted.
    """
    if draft.places("ordered") and draft.places("received"):
        for place in draft.places("outstanding"):
            if has_hint("to_post", draft.table.columns[place].name):
                draft.fields[place] = Field()
    if best := next(filter(draft.places, ("outstanding", "ordered")), None):
        draft.drop("on_order")
        draft.rename(best, "on_order")
    draft.drop("ordered")
    if best == "outstanding":
        draft.drop("received")


def _find_statuses(draft: Draft, free: Mapping[int, Column]) -> None:
    """Give values to the statuses, the places, the flags, and any column with a telling value."""
    table, of_orders = draft.table, draft.file == "open_orders"
    has_address = any(has_hint("address", column.name) for column in table.columns)
    for place in draft.places("status"):
        column, own = table.columns[place], draft.fields[place]
        values = _states(draft, column)
        is_named_so = entry_of("qualifiers", bare(column.name)) == "status"
        is_in_address = has_address and bare(column.name) in ("state", "estado", "stato")
        if not own.values and (is_in_address or not (is_named_so or any(values.values()))):
            draft.fields[place] = Field()
        else:
            draft.fields[place] = replace(own, values=_beside(own.values, values, column))
    for place in [] if of_orders or not draft.places("initial_stock") else draft.places("place"):
        if values := statuses.place_values(table.columns[place]):
            draft.fields[place] = Field(("place", "status"), values=values)
        elif len(statuses.texts_of(table.columns[place])) in range(1, statuses.FEW + 1):
            draft.add(place, "status")
    for place, column in free.items():
        flag = entry_of("line_flags" if of_orders else "item_flags", bare(column.name))
        if flag and (values := _flag(draft, column, flag)) is not None:
            draft.fields[place] = Field(("status",), values=values)
        elif role(column.name) not in PRODUCT_ROLES and not holds_numbers(column):
            if values := statuses.plain_values(column, draft.file):
                draft.fields[place] = Field(("status",), values=values)


def _beside(own: statuses.Values, guessed: statuses.Values, column: Column) -> statuses.Values:
    """Return a system's own values, and the guessed ones that it does not list."""
    listed_ = set(map(loosely, own))
    return own | {
        t: k for t, k in guessed.items() if OTHERS not in own and loosely(t) not in listed_
    }


def _states(draft: Draft, column: Column) -> statuses.Values:
    """Return the kinds of a status, which is that of an order line, a lot or an item."""
    if draft.file == "open_orders" or (draft.places("on_order") and draft.places("order_line")):
        is_net = any(
            entry_of("order_lines", bare(n)) == "outstanding" for n in draft.names("on_order")
        )
        knows_rest = is_net or draft.places("received") or draft.file == "items"
        found = statuses.state_values(
            column, "line_states", {"partly": RowKind.COUNTS} if knows_rest else {}
        )
        if draft.file == "open_orders":
            return found
        return statuses.state_values(column, "item_states", {"locked": RowKind.BLOCKED}) | found
    of_lots = draft.places("lot") or has_hint("of_lots", column.name)
    senses = (
        dict.fromkeys(("locked", "stopped"), RowKind.HELD)
        if of_lots
        else {"locked": RowKind.BLOCKED}
    )
    return statuses.state_values(column, "item_states", senses)


def _flag(draft: Draft, column: Column, flag: str) -> statuses.Values | None:
    """Return the kinds of a column that may be a flag such as `yes_blocked`; None if it is none."""
    answer, _, name = flag.partition("_")
    kind = RowKind[name.upper()]
    if draft.places("lot") and entry_in("item_states", column.name) == "locked":
        kind = RowKind.HELD
    values = statuses.flag_values(column, answer == "yes", kind)
    if kind is RowKind.CLOSED:  # SAP writes a letter, and others a date
        return values | {OTHERS: kind}
    if name in ("blocked", "discontinued"):
        return None if holds_dates(column) else _states(draft, column) | values
    return values if column.sample and statuses.holds_answers(column) else None


# What the user says


def _name_columns(draft: Draft, named: Mapping[str, tuple[str, ...]], run: Run) -> None:
    """Give each column that the user names its meaning, and take that from all other columns."""
    table, chosen = draft.table, dict[int, Field]()
    for key, names in named.items():
        fields = named_fields(table, key, names)
        if key == "item" or (
            draft.file == "open_orders"
            and key not in QUALIFIERS
            and not (key == "on_order" and fields)
        ):
            continue
        if key == "units_per_pack" and fields and fields.keys() <= {*draft.places("price_unit")}:
            continue
        if key == "status":
            for place in fields:
                own = draft.fields.get(place, Field()).values or _states(
                    draft, table.columns[place]
                )
                fields[place] = Field(("status",), values=own)
        if not names:
            _deny(draft, key)
        elif key not in ("lot", "place", "status"):  # rows may differ in several ways at once
            draft.drop(key)
        for place, own in fields.items():
            before = chosen.get(place, Field())
            chosen[place] = Field((*before.means, *own.means), own.unit or before.unit, own.values)
    for place, own in chosen.items():
        before = draft.fields.pop(place, Field())
        # A key, a place, and a column under a setting's own name keep that meaning too.
        stays = (own_setting(table.columns[place].name), "place", "status")
        if "lot" not in own.means and "status" not in own.means:
            stays = stays[:1]  # type: ignore[assignment]
        kept = [each for each in before.means if each in stays or each.startswith("item")]
        means = tuple(dict.fromkeys((*kept, *own.means)))
        values = own.values or before.values if "status" in means else {}
        draft.fields[place] = Field(
            means, own.unit or (before.unit if before.unit in PACK_UNITS else None), values
        )


def _deny(draft: Draft, key: str) -> None:
    """Carry out `--column KEY=none`."""
    if key == "status" and draft.file == "open_orders":  # a flag such as `Closed` stays
        for place in draft.places("status"):
            if not entry_of("line_flags", bare(draft.table.columns[place].name)):
                draft.fields[place] = Field()
        return
    also = {"reserved": DEDUCTIONS, "status": ("end_of_life",), "units_per_pack": ("price_unit",)}
    draft.drop(key, *also.get(key, ()))
    if key == "discontinued":
        for place in draft.places("status"):
            off = (RowKind.DISCONTINUED, RowKind.BLOCKED)
            values = {
                t: RowKind.COUNTS if k in off else k for t, k in draft.fields[place].values.items()
            }
            draft.fields[place] = replace(draft.fields[place], values=values)
    for place in draft.places(*MONEY) if key == "currency" else ():
        draft.add(place, "any_currency")
    for place in draft.places("initial_stock", "on_order") if key == "lot" else ():
        draft.add(place, "repeated")


def _rule_on_statuses(draft: Draft, run: Run) -> None:
    """Give each value of a `--column status=NAME:VALUE=KIND` its kind."""
    kinds = {kind.name.lower(): kind for kind in RowKind if kind is not RowKind.UNKNOWN}
    for name, text, kind in stated_statuses(run.settings):
        if kind not in kinds:
            hint = nearest(kind, kinds) or f" Give one of: {', '.join(kinds)}."
            raise InputError(f"--column status: {quoted(kind)} is no kind of row.{hint}")
        for place in called(draft.table, name)[:1]:
            own = draft.fields.get(place, Field())
            values = own.values if "status" in own.means else {OTHERS: RowKind.COUNTS}
            values = {t: each for t, each in values.items() if loosely(t) != loosely(text)}
            draft.add(place, "status")
            draft.fields[place] = replace(draft.fields[place], values=values | {text: kinds[kind]})


# What follows from the columns together


def _settle_stock(draft: Draft, named: Mapping[str, tuple[str, ...]]) -> None:
    """Take nothing off a stock that the user has stated, unless told to."""
    stock = draft.places("initial_stock")
    if stock and is_stated(draft.mapped, stock[0], "initial_stock") and "reserved" not in named:
        draft.drop(*(each for each in DEDUCTIONS if each not in named))


def _settle_orders(draft: Draft, named: Mapping[str, tuple[str, ...]]) -> None:
    """Require one quantity of a file of open orders. Nothing is taken off one that is outstanding."""
    if draft.file != "open_orders":
        return
    names = draft.names("on_order")
    if not names or (len(names) > 1 and "on_order" not in named):
        columns = [each.name for each in draft.unused().values() if holds_numbers(each)]
        raise item_cells.Question(
            f"--open-orders: cannot tell which column of {draft.table.source} is the quantity, "
            f"among {listed(names or [column.name for column in draft.table.columns], 12)}.",
            f"Name it with {column_flag('on_order', 'NAME')}.",
            {quoted(name): {"column": [f"on_order={name}"]} for name in names or columns},
        )
    if entry_of("order_lines", bare(names[0])) == "outstanding" and "received" not in named:
        draft.drop("received")
    if "received" in named:
        for place in draft.places("status"):
            own, column = draft.fields[place], draft.table.columns[place]
            draft.fields[place] = replace(
                own, values=_beside(own.values, _states(draft, column), column)
            )


def _settle_packs(draft: Draft, named: Mapping[str, tuple[str, ...]]) -> None:
    """Give a unit to each column whose figures may be for a pack, where the sales count pieces.

    No file says which unit the sales count, so the user must name the column to convert by.
    """
    counted = [
        p
        for p, own in draft.fields.items()
        if {*map(general_key, own.means)} & {*UNITS, "min_order"}
    ]
    cost, of_orders = draft.places("cost"), draft.file == "open_orders"
    sizes = [each.name for each in draft.unused().values() if has_hint("pack_contents", each.name)]
    sizes += [name for name in draft.names("pack_size") if name != "pack_size"]
    units = {place: own.unit for place, own in draft.fields.items() if own.unit in PACK_UNITS}
    if draft.places("sales_unit"):
        units = dict.fromkeys(counted + cost, "stock_unit") | units
    elif stocked := draft.places("stock_unit"):
        # An item that is stocked by the box may well be sold by it, unless there is a sign of pieces.
        column = draft.table.columns[stocked[0]]
        if of_orders or sizes or draft.places("units_per_pack") or _has_pieces_too(draft, column):
            units = dict.fromkeys(counted + draft.places(*PER_UNIT), "stock_unit") | units
    if not draft.places("stock_unit"):
        units = {place: unit for place, unit in units.items() if unit != "stock_unit"}
    if draft.places("purchase_unit"):
        units |= dict.fromkeys(
            cost + (counted if of_orders else draft.places("min_order")), "purchase_unit"
        )
    for place in counted + draft.places(*PER_UNIT):
        is_taken_as_it_is = "named" in draft.fields[place].means and "units_per_pack" not in named
        if is_pack(draft.table.columns[place].name) and not is_taken_as_it_is:
            units[place] = "pack"
    if named.get("units_per_pack") and draft.places("units_per_pack") and not units:
        units = dict.fromkeys(counted + cost, "pack")
    if named.get("units_per_pack") == ():
        units = {}
    for place in counted + draft.places(*PER_UNIT):
        draft.fields[place] = replace(draft.fields[place], unit=units.get(place))
    if not {*units.values()} - {"pack"}:
        draft.drop(*MEASURES)
    if not units and "units_per_pack" not in named:
        draft.drop("units_per_pack")


def _has_pieces_too(draft: Draft, measure: Column) -> bool:
    """Say whether a pack has a count, as `Box of 12` does, or an item has rows in two units."""
    packs = np.array([is_pack(text) for text in measure.text.to_pylist()])[measure.codes]
    keys = [
        place
        for place, own in draft.fields.items()
        if own.means and own.means[0].startswith("item")
    ]
    item = draft.table.columns[keys[-1]].distinct.codes if keys else np.zeros(len(packs))
    mixed = np.isin(item, item[~packs & ~measure.blank])
    return bool((packs & (mixed | measure.matches(r"\d"))).any())


def _unit_of_time(header: str, run: Run) -> str | None:
    """Return the unit that a header states. With none, only a setting's very name is in periods."""
    if header in TIMES:
        return "period"
    if (unit := time_unit_in(header)) or re.search(r"[(\[].*\w.*[)\]]", header):
        return unit
    return {"day": "day", "period": "period"}.get(run.calendar.name)


def _find_due_date(
    draft: Draft, named: Mapping[str, tuple[str, ...]], run: Run, known: Collection[int]
) -> None:
    """Take the one unknown column of dates in a file of open orders as due, if some lie ahead."""
    if draft.file == "open_orders" and not draft.places("due_date") and "due_date" not in named:
        dates = [i for i, each in draft.unused().items() if i not in known and holds_time(each)]
        if len(dates) == 1 and lies_ahead(draft.table.columns[dates[0]], run):
            draft.add(dates[0], "due_date")


def _find_headings(draft: Draft) -> None:
    """Mark the status and the supplier, if only the first row of each order or product has them."""
    for group in (draft.places("parent") or draft.places("order_line"))[:1]:
        further = first_of_group(draft.table.columns[group]) != np.arange(len(draft.table))
        for place in draft.places("status", "supplier"):
            column = draft.table.columns[place]
            is_flag = (
                entry_of("line_flags", bare(column.name)) or "place" in draft.fields[place].means
            )
            if (
                (further.any() or draft.places("parent"))
                and column.blank[further].all()
                and not is_flag
            ):
                draft.add(place, "heading")


def _decimal(draft: Draft, options: ReadOptions) -> str | None:
    """Return the decimal mark. Where nothing shows it, only a count such as 1.200 is in doubt."""
    table, texts = draft.table, ("supplier", "like")
    usual = options.decimal or ("," if table.separator == ";" else None)
    keys = {m for own in draft.fields.values() for m in own.means if general_key(m) in SETTINGS}
    counts = [key for key in keys if general_key(key) in UNITS] + list(COUNTS)
    figures = [
        table.columns[i] for i in draft.places(*keys.difference(texts), *counts, "budget_column")
    ]
    figures = [item_cells.plain_amounts(column) for column in figures]
    with suppress(InputError):
        return decimal_mark(table, figures, usual)
    return decimal_mark(table, [table.columns[i] for i in draft.places(*counts)], usual) or "."


def _date_format(draft: Draft, options: ReadOptions) -> str | None:
    """Return the order of day and month. If nothing shows it, `apply` asks only where it matters."""
    with suppress(InputError):
        dates = [draft.table.columns[place] for place in draft.places(*DATES)]
        return options.date_format or date_order(dates, draft.table.source)
    return None
