"""A file of items, open orders, suppliers or prices, as its part of a mapping.

A meaning comes from the user's `--column`, or else from the mapping of a known system, or else from
the words of `items.toml`. It turns on headers and on the type of the cells, and never on the size
of the figures. Nor does it turn on the command, so one mapping serves them all.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.read.apply import item_cells as cells
from newsvendor_cli.read.apply.item_cells import (
    MONEY,
    PER_UNIT,
    TIMES,
    UNITS,
    Run,
    ask,
    dates_within,
)
from newsvendor_cli.read.apply.keys import key_meanings
from newsvendor_cli.read.apply.measures import is_pack, sign_in
from newsvendor_cli.read.cells.table import Column, Table, from_cells, listed
from newsvendor_cli.read.detect import item_headers as header
from newsvendor_cli.read.detect.contents import holds_counts, holds_numbers, names, texts_of
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.formats import date_order, decimal_mark
from newsvendor_cli.read.detect.item_headers import DEDUCTIONS, SETTINGS, bare, has_hint
from newsvendor_cli.read.detect.item_keys import key_fields, place_column
from newsvendor_cli.read.detect.stated import name_columns, rule_on_statuses
from newsvendor_cli.read.detect.statuses import give_item_statuses
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.vocabulary import Role, entry_of
from newsvendor_cli.read.mapping import OTHERS, Mapped, Question
from newsvendor_cli.read.words import loosely
from newsvendor_cli.settings.columns import QUALIFIERS

_LEAST = ("min_order", "min_quantity")
_ANY_MINIMUM = ("minimum", "minorder", "minimumorder", "orderminimum")
_NEVER_KEYS = {*SETTINGS, *QUALIFIERS, "outstanding", "ordered"} - {"place", "lot", "parent"}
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


def detect_items(table: Table, file: str, run: Run) -> Mapped:
    """Return the table with its part. `file` is the setting that gives it."""
    system = known_system(table, file)
    fields = system.fields | header.guessed_fields(table, file, system.fields)
    draft = Draft(table, file, run.options.for_other_file(), fields)
    draft.settings["system"] = system.part.system
    if run.settings.given(["suppliers", "price_list"]) and file != "open_orders":
        # A supplier's `code` may be its code for the item, so that joins only a table of suppliers.
        draft.add(_hinted(draft.free(), "supplier_number"), "supplier")
        if "suppliers" in run.settings:
            draft.add(_hinted(draft.free(), "supplier_code"), "supplier")
    if file == "items" and not draft.having(*UNITS, *DEDUCTIONS):
        _find_stock_by_place(draft, run)
    if file != "suppliers":
        _find_key(draft, run)
    if (rest := system.part.columns.get(OTHERS)) and not draft.having(rest.means[0]):
        draft.give((c for c in draft.free() if c.name and c.matches(r"^-?\d+$").any()), *rest.means)
    _FIND_FIGURES[file](draft, run)
    name_columns(draft, run)
    give_item_statuses(draft, run.named.get("status"))
    for settle in _SETTLED_BY.values():
        settle(draft, run)
    for column in draft.having(*TIMES):
        draft.change(column, unit=draft[column].unit or _unit_of_time(column.name, run))
    for qualifier, settings in _SERVES.items():
        if not draft.having(*settings) and qualifier not in run.named:
            draft.drop(qualifier)
    rule_on_statuses(draft, run)
    if file == "items" and "description" not in run.named:
        draft.give(_hinted(draft.free(), "title")[:1], "description")
    _give_formats(draft, run.options.decimal or ("," if table.separator == ";" else None))
    return draft.mapped()


def overruled(mapped: Mapped, run: Run) -> Mapped:
    """Return a table whose saved part has what the flags say in place of what it says."""
    table, part = mapped.table, mapped.part.overruled(options := run.options.for_other_file())
    draft = Draft(table, part.file, options, dict(mapped.fields))
    if part.file != "suppliers" and draft.table.called(*run.named.get("item", ())):
        draft.drop(*key_meanings(run.keys).values())
        _find_key(draft, run)
    name_columns(draft, run)
    for key in filter(run.named.__contains__, _SETTLED_BY):
        _SETTLED_BY[key](draft, run)
    rule_on_statuses(draft, run)
    columns = {mapped.headers[place]: own for place, own in draft.fields.items()}
    return Mapped(table, replace(part, columns=columns))


def _hinted(columns: Iterable[Column], hint: str) -> list[Column]:
    """Return the columns whose headers have a hint of the vocabulary, as words or as a whole."""
    return [c for c in columns if has_hint(hint, c.name) or has_hint(hint, bare(c.name))]


def _prefer(draft: Draft, meaning: str, *sources: str) -> None:
    """Give a meaning to the columns of the first of these `sources` that any column has."""
    best = next((each for each in sources if draft.having(each)), meaning)
    draft.drop(*(each for each in sources if each != best))
    draft.give(draft.having(best) if best != meaning else (), meaning)


def _find_key(draft: Draft, run: Run) -> None:
    named = {key: header.named_fields(draft.table, key, each) for key, each in run.named.items()}
    chosen = named.pop("item", {})
    taken = {draft.place[c] for each in (draft.having(*_NEVER_KEYS), *named.values()) for c in each}
    found = key_fields(draft.table, run.keys, taken, [draft.place[each] for each in chosen])
    draft.fields = found | {place: own for place, own in draft.fields.items() if place not in found}


def _find_stock_by_place(draft: Draft, run: Run) -> None:
    """Read counts that are headed by places of the sales, or by the warehouse, as stock."""
    if (name := place_column(run.keys)) is None or draft.table.called(name):
        return
    known = {*map(loosely, [*run.keys[name].unique(), run.settings.get("warehouse", "")])} - {""}
    places = [c for c in draft.table.columns if loosely(c.name) in known and holds_counts(c)]
    if len(places) > 1:
        draft.give(places, "initial_stock", key_meanings(run.keys)[name])


def _find_stock(draft: Draft, run: Run) -> None:
    """Settle which column is the stock, and which of those that are taken off it add up."""
    # Beside other states of stock, `Blocked` counts units. Elsewhere it is a yes or a no.
    if _hinted(draft.table.columns, "by_state"):
        locked = (c for c in draft.free() if entry_of("item_states", bare(c.name)) == "locked")
        draft.give(filter(holds_numbers, locked), "unsellable", "part")
    if not draft.having("initial_stock"):
        is_of_stock = draft.having("lot", "reserved", "expiry") and not draft.having("order_line")
        if len(counts := _hinted(draft.free(), "count")) == 1 and is_of_stock:
            draft.give(counts, "initial_stock")
        elif available := draft.having("available"):
            draft.drop(*DEDUCTIONS)
            draft.give(available, "initial_stock")
    draft.add(_hinted(draft.having("reserved"), "other_use"), "part")
    if not draft.having("on_order"):
        draft.give((c for c in draft.free(Role.DATE) if len(texts_of(c)) == 1), "stock_date")
    elif not draft.having("due_N"):
        draft.drop("overdue")  # which may be a part of that total


def _find_quantity(draft: Draft, run: Run) -> None:
    """Make `on_order` of the units outstanding or else those ordered, and find their date.

    Beside the units ordered and received, those `to receive` may only be the next to be posted.
    """
    if draft.having("ordered") and draft.having("received"):
        draft.give(_hinted(draft.having("outstanding"), "to_post"))
    if outstanding := draft.having("outstanding"):
        draft.drop("outstanding", "received")
        draft.give(_hinted(outstanding, "base_unit") or outstanding, "outstanding")
    _prefer(draft, "on_order", "outstanding", "ordered", "on_order")
    # Dates that all lie in the past are more likely those on which the orders were placed.
    dates = list(filter(header.holds_time, draft.free()))
    if not draft.having("due_date") and len(dates) == 1 and header.lies_ahead(dates[0], run):
        draft.give(dates, "due_date")


def _find_supplier_terms(draft: Draft, run: Run) -> None:
    """Find the key of a table of suppliers, and whether a least order is in money or in units."""
    source = draft.table.source
    if not draft.having("supplier") and "supplier" not in run.named:
        answers = {f"it is {quoted(n)}": [f"supplier={n}"] for n in names(draft.table.columns[:2])}
        raise ask(f"--suppliers: cannot tell which column of {source} is the supplier.", answers)
    for column in draft.having("min_order"):
        name = column.name
        if has_hint("money", name) or any(map(sign_in, column.sample)):
            draft.give([column], "supplier_minimum")
        elif bare(name) in _ANY_MINIMUM and name != "min_order" and column.sample:
            if not run.named.keys() & {"min_order", "supplier_minimum"}:
                answers = {"it is money for the whole order": [f"supplier_minimum={name}"]}
                answers["it is units of each item"] = [f"min_order={name}"]
                raise ask(f"{source}: cannot tell what {quoted(name)} counts.", answers)
            draft.give([column])


def _find_prices(draft: Draft, run: Run) -> None:
    """In a price list, a price is a cost, and a least order is where its price begins."""
    draft.give({*draft.having("price")} - {*_hinted(draft.having("price"), "plain_price")})
    _prefer(draft, "cost", "cost", "price")
    _prefer(draft, "min_quantity", "min_quantity", "min_order")
    _prefer(draft, "purchase_unit", "purchase_unit", "stock_unit")


_FIND_FIGURES = {
    "items": _find_stock,
    "open_orders": _find_quantity,
    "suppliers": _find_supplier_terms,
    "price_list": _find_prices,
}


def _settle_stock(draft: Draft, run: Run) -> None:
    """Take nothing off a stock that the user has stated, unless told to."""
    for column in [] if "reserved" in run.named else draft.having("initial_stock")[:1]:
        if cells.is_stated(column, draft[column], "initial_stock"):
            draft.drop(*{*DEDUCTIONS} - {*run.named})


def _settle_orders(draft: Draft, run: Run) -> None:
    """Require one quantity in a file of open orders. Take nothing off one that is outstanding."""
    found = draft.having("on_order")
    if draft.file == "open_orders" and (not found or (found[1:] and "on_order" not in run.named)):
        rivals = names(found or filter(holds_numbers, draft.free()))
        raise ask(
            f"--open-orders: cannot tell which column of {draft.table.source} is the quantity, "
            f"among {listed(names(found or draft.table.columns), 12)}.",
            {f"it is {quoted(name)}": [f"on_order={name}"] for name in rivals},
            "Any other is named with --column on_order=NAME.",
        )
    if any(map(header.is_outstanding, found)) and "received" not in run.named:
        draft.drop("received")


def _settle_packs(draft: Draft, run: Run) -> None:
    """Give a unit to each column whose figures may be for a pack, where the sales count pieces.

    No file says which unit the sales count, so `apply` asks for the column to convert by.
    """
    told, of_orders = run.named.get("units_per_pack"), draft.file == "open_orders"
    counted, cost, money = (draft.having(*each) for each in ((*UNITS, *_LEAST), ["cost"], PER_UNIT))
    units: dict[Column, str] = {}
    if draft.having("stock_unit") and draft.having("sales_unit"):
        units |= dict.fromkeys(counted + cost, "stock_unit")
    elif draft.having("stock_unit") and (of_orders or told or _has_pieces_too(draft)):
        units |= dict.fromkeys(counted + money, "stock_unit")
    if draft.having("purchase_unit"):
        bought = counted if of_orders else draft.having(*_LEAST)
        units |= dict.fromkeys(bought + cost, "purchase_unit")
    if not units and draft.having("units_per_pack"):
        units |= dict.fromkeys(counted + cost, "pack")
    for column in counted + money:
        if is_pack(column.name) and (told or "named" not in draft[column].means):
            units[column] = "pack"
        is_in_pieces = told == () or has_hint("base_unit", column.name)
        draft.change(column, unit=None if is_in_pieces else units.get(column))
    if not {own.unit for own in draft.fields.values()} & {*header.MEASURES}:
        draft.drop(*header.MEASURES)


def _has_pieces_too(draft: Draft) -> bool:
    """Say whether there is a sign of a unit smaller than the stock's. Else a box may be what sells.

    It is a column of the pieces in a pack, a count as in `Box of 12`, or an item in two units.
    """
    measure, item = draft.having("stock_unit")[0], draft.table.columns[next(iter(draft.fields))]
    packs = measure.map(is_pack)
    mixed = np.isin(item.distinct.codes, item.distinct.codes[~packs & ~measure.blank])
    sizes = _hinted(draft.free(), "pack_contents")
    sizes += [c for c in draft.having("pack_size") if c.name != "pack_size"]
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


def _give_formats(draft: Draft, usual_mark: str | None) -> None:
    """Settle the decimal mark and the order of dates.

    Where nothing shows the mark, only a count such as 1.200 is in doubt. Where nothing shows the
    order, `apply` asks if it matters.
    """
    table, counts = draft.table, (*UNITS, *header.COUNTS, "min_quantity")
    figures = draft.having(*SETTINGS - header.TEXTS, *counts, "discount", "budget_column")
    try:
        decimal = decimal_mark(table, [*map(cells.plain_amounts, figures)], usual_mark)
    except Question:
        decimal = decimal_mark(table, draft.having(*counts), usual_mark) or "."
    draft.settings["decimal"] = decimal
    spans = [text for each in draft.having("supplier_closed") for text in each.sample]
    dates = [*draft.having(*header.DATES), from_cells("", ["", *dates_within(" , ".join(spans))])]
    with suppress(InputError):
        draft.settings["date_format"] = date_order(dates, table.source)
