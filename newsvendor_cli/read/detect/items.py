"""A file of items, open orders, suppliers or prices, as its part of a mapping.

A meaning comes from the user's `--column`, or else from the mapping of a known system, or else from
the words of `items.toml`. It turns on headers and on the type of the cells, and never on the size
of the figures. Nor does it turn on the command, so one mapping serves them all.
"""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.read.apply import item_cells as cells
from newsvendor_cli.read.apply.item_cells import Run, Sheet
from newsvendor_cli.read.apply.items import dates_within
from newsvendor_cli.read.apply.keys import key_meanings
from newsvendor_cli.read.apply.measures import is_pack, sign_in
from newsvendor_cli.read.apply.reader import FEW
from newsvendor_cli.read.cells.dates import WEEKDAYS
from newsvendor_cli.read.cells.table import Column, Table, from_cells, listed
from newsvendor_cli.read.detect import item_headers as header
from newsvendor_cli.read.detect.contents import (
    date_order,
    decimal_mark,
    holds_answers,
    holds_counts,
    holds_numbers,
    names,
    texts_of,
)
from newsvendor_cli.read.detect.draft import Draft, known_system
from newsvendor_cli.read.detect.item_headers import DEDUCTIONS, bare, has_hint
from newsvendor_cli.read.detect.item_keys import key_fields, place_column
from newsvendor_cli.read.detect.statuses import give_item_statuses, give_values, states, with_others
from newsvendor_cli.read.detect.vocabulary import VOCABULARY, Role, entry_in, entry_of, named_as
from newsvendor_cli.read.mapping import KINDS, OTHERS, Mapped, Question, RowKind, as_flags
from newsvendor_cli.read.meanings import CAN_MEAN, MEASURES, MONEY, PER_UNIT, SETTINGS, TIMES, UNITS
from newsvendor_cli.read.words import loosely, squeezed, words
from newsvendor_cli.settings.columns import QUALIFIERS, general_key, stated_statuses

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

_APART = ("lot", "place", "status")
"""The meanings that tell an item's rows apart, which several columns may do at once."""
_DENIED_WITH = {"reserved": DEDUCTIONS, "units_per_pack": ("price_unit",)}
_DENIED_WITH |= dict.fromkeys(("status", "discontinued"), ("status", "end_of_life"))

_POSSIBLE = {
    "due_date": "when the orders are due",
    "expiry": "when a lot expires",
    "order_days": "the days on which orders are taken",
    "delivery_days": "the days of delivery",
    "lead_time": "the lead time",
    "on_order": "on order",
    "initial_stock": "the stock",
    "reserved": "owed to customers",
    "pack_size": "the pack that is ordered",
}
"""The meanings that are asked about, where nothing gives them and an unread column may."""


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
    if file == "items":
        _find_stock_by_place(draft, run)
    if file != "suppliers":
        _find_key(draft, run)
    if (rest := system.part.columns.get(OTHERS)) and not draft.having(rest.means[0]):
        draft.give((c for c in draft.free() if c.name and c.matches(r"^-?\d+$").any()), *rest.means)
    _FIND_FIGURES[file](draft, run)
    _name_columns(draft, run)
    give_item_statuses(draft, run.named.get("status"))
    for settle in _SETTLED_BY.values():
        settle(draft, run)
    for column in draft.having(*TIMES):
        draft.change(column, unit=draft[column].unit or _unit_of_time(column.name, run))
    for qualifier, settings in _SERVES.items():
        if not draft.having(*settings) and qualifier not in run.named:
            draft.drop(qualifier)
    _rule_on_statuses(draft, run)
    if file == "items" and "description" not in run.named:
        draft.give(_hinted(draft.free(), "title")[:1], "description")
    _give_formats(draft, run.options.decimal or ("," if table.separator == ";" else None))
    return draft.mapped()


def overruled_items(mapped: Mapped, run: Run) -> Mapped:
    """Return a table whose saved part has what the flags say in place of what it says."""
    table, part = mapped.table, mapped.part.overruled(options := run.options.for_other_file())
    draft = Draft(table, part.file, options, dict(mapped.fields))
    if part.file != "suppliers" and draft.table.called(*run.named.get("item", ())):
        draft.drop(*key_meanings(run.keys).values())
        _find_key(draft, run)
    _name_columns(draft, run)
    for key in filter(run.named.__contains__, _SETTLED_BY):
        _SETTLED_BY[key](draft, run)
    _rule_on_statuses(draft, run)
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
    across = {meaning for each in draft.having("initial_stock") for meaning in draft[each].means}
    found = {place: own for place, own in found.items() if own.means[0] not in across}
    draft.fields = found | {place: own for place, own in draft.fields.items() if place not in found}


def _find_stock_by_place(draft: Draft, run: Run) -> None:
    """Read counts that are headed by places of the sales, or by the warehouse, as stock."""
    if (name := place_column(run.keys)) is None or draft.table.called(name):
        return
    known = {*map(loosely, [*run.keys[name].unique(), run.settings.get("warehouse", "")])} - {""}
    places = [c for c in draft.table.columns if loosely(c.name) in known and holds_counts(c)]
    if draft.having("initial_stock", "available") or "initial_stock" in run.named:
        places = [c for c in draft.table.called(*run.named.get("initial_stock", ())) if c in places]
    draft.give(filter(holds_counts, draft.having("place")) if places else ())  # as under `DC`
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
    if len(states := draft.having("unsellable")) > 1 and not _hinted(states, "any_state"):
        draft.add(states, "part")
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
    if not draft.having("supplier") and "supplier" not in run.named:
        answers = {f"it is {quoted(n)}": [f"supplier={n}"] for n in names(draft.table.columns[:2])}
        raise draft.ask("cannot tell which column is the supplier.", answers)
    for column in draft.having("min_order"):
        name = column.name
        if has_hint("money", name) or any(map(sign_in, column.sample)):
            draft.give([column], "supplier_minimum")
        elif bare(name) in _ANY_MINIMUM and name != "min_order" and column.sample:
            if not run.named.keys() & {"min_order", "supplier_minimum"}:
                answers = {"it is money for the whole order": [f"supplier_minimum={name}"]}
                answers["it is units of each item"] = [f"min_order={name}"]
                raise draft.ask(f"cannot tell what {quoted(name)} counts.", answers)
            draft.give([column])


def _find_prices(draft: Draft, run: Run) -> None:
    """In a price list, a price is a cost, and a least order is where its price begins."""
    draft.give({*draft.having("price")} - {*_hinted(draft.having("price"), "plain_price")})
    draft.add(_hinted(draft.having("cost"), "net_price"), "net")
    for column in draft.having("price") if draft.having("net") else ():  # which fills its blanks
        del draft.fields[draft.place[column]]
        draft.give([column], "cost")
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
        answers = {f"it is {quoted(name)}": [f"on_order={name}"] for name in rivals}
        more = "Any other is named with --column on_order=NAME."
        raise draft.ask("cannot tell which column is the quantity on order.", answers, more)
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
    if not {own.unit for own in draft.fields.values()} & {*MEASURES}:
        draft.drop(*MEASURES)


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


# What the user states with --column, which overrules any guess and any saved part


def _name_columns(draft: Draft, run: Run) -> None:
    """Give each column that the user names its meaning, and take that from all other columns."""
    claimed = set[Column]()
    for key, given in run.named.items():
        found = header.named_fields(draft.table, key, given)
        # An item file's column also gives way to one that another file has, or to `none`.
        is_denied = not given and key not in ("on_order", "cost", "supplier")
        is_told = found or is_denied or key in QUALIFIERS
        applies = is_told and general_key(key) in CAN_MEAN[draft.file]
        is_as_read = key == "units_per_pack" and {*found} & {*draft.having("price_unit")}
        if key == "item" or is_as_read or not (applies or draft.file == "items"):
            continue
        if not given:
            draft.drop(key, *_DENIED_WITH.get(key, ()))
            draft.add(draft.having(*MONEY) if key == "currency" else (), "any_currency")
            draft.add(draft.having(*UNITS) if key == "lot" else (), "repeated")
        elif key not in _APART:
            draft.drop(key)
        for column, own in found.items():
            # A column keeps its own name's meaning, that of a key, and what else it is named for.
            before, own_name = draft[column], header.own_setting(column.name)
            stays = column in claimed or key in _APART
            kept = [m for m in before.means if stays or m == own_name or m.startswith("item")]
            draft.fields.pop(draft.place[column], None)  # so that they are in the user's order
            draft.change(column, means=kept, unit=own.unit or before.unit, values=before.values)
            draft.add([column], *own.means)
            if key == "status":
                give_values(draft, column, states(draft, column))
        claimed.update(found)


def _rule_on_statuses(draft: Draft, run: Run) -> None:
    """Give each value of a `--column status=NAME:VALUE=KIND` its kind."""
    for name, text, kind in stated_statuses(run.settings):
        if kind not in KINDS:
            hint = nearest(kind, KINDS) or f" Give one of: {', '.join(KINDS)}."
            raise InputError(f"--column status: {quoted(kind)} is no kind of row.{hint}")
        for column in draft.table.called(name)[:1]:
            if column not in draft.having("status"):
                give_values(draft, column, {OTHERS: RowKind.COUNTS})
            draft.change(column, values=with_others({text: KINDS[kind]}, draft[column].values))


# The columns that are left unread, where they may bear on the order


def check_unread(sheet: Sheet, given: Collection[str]) -> None:
    """Ask about a column that may bear on the order, and warn of lesser doubts.

    `given` is the settings that any file or flag gives.
    """
    run, explained = sheet.run, known_system(sheet.table, sheet.file).fields
    unread = [c for c in sheet.unused if c.sample and sheet.place[c] not in explained]
    has_stock, stands = "initial_stock" in sheet.gives, sheet.is_stated("initial_stock")
    qualifies = {
        "due_date": "on_order" in sheet.gives,
        "expiry": has_stock and sheet.having("lot"),
        "reserved": has_stock and not stands and not sheet.having("available"),
    }
    lacking = ({*run.settings.item_columns} & CAN_MEAN[sheet.file]) - {*given}
    lacking |= {key for key in qualifies if qualifies[key] and not sheet.having(key)}
    lacking -= {*run.named}
    _check_order_cost(sheet, given)
    if run.uses_stock:
        possible = {column.name: _possible_meanings(sheet, column) for column in unread}
        for key in filter(lacking.__contains__, _POSSIBLE):
            if rivals := [name for name in possible if key in possible[name]]:
                answers = {f"{quoted(name)} is": [f"{key}={name}"] for name in rivals[::-1][:3]}
                asked = f"cannot tell whether {listed(rivals)} is {_POSSIBLE[key]}."
                raise sheet.ask(asked, answers | {"no column is": [f"{key}=none"]})
        if "initial_stock" in lacking:
            _check_stock_by_place(sheet, unread)
        _check_stock(sheet)

    usual = {n: key for key, some in VOCABULARY["doubtful_settings"].items() for n in some.split()}
    usual |= {squeezed(key): key for key in run.settings.item_columns}
    for column in unread:
        meaning, name = header.meaning_of(column, sheet.file), quoted(column.name)
        is_doubtful = meaning == "reserved" and stands and "reserved" not in run.named
        if is_doubtful and column.matches("[1-9]").any():
            sheet.warn(
                f"{quoted(sheet.gives['initial_stock'][0].name)} is taken as it stands. "
                f"If it includes {name}, give {_flag('reserved', column)}."
            )
        for close in [] if meaning else get_close_matches(bare(column.name), usual, 1, 0.8):
            if (key := usual[close]) in lacking:
                sheet.warn(
                    f"the column {name} is ignored. If it is meant as {key}, call it "
                    f"that, or give {_flag(key, column)}."
                )


def _flag(key: str, column: Column) -> str:
    return as_flags({"column": f"{key}={column.name}"})


def _possible_meanings(sheet: Sheet, column: Column) -> list[str | None]:
    """Return what an unread column may mean, by the type of its cells and its header's words."""
    name, keys = column.name, list[str | None]()
    if header.holds_time(column) and not header.meaning_of(column, sheet.file):
        is_ahead, is_due = header.lies_ahead(column, sheet.run), sheet.file == "open_orders"
        if is_ahead and not is_due and "on_order" in sheet.gives:
            idle = ~sheet.gives["on_order"][0].matches("[1-9]")
            is_due = bool(column.blank[idle].all()) or named_as(column, Role.DATE)
        keys += ["due_date" if is_due else None, "expiry" if is_ahead else None]
    days = {*WEEKDAYS, "and", "to"}
    if sheet.file == "suppliers" and all({*words(text)} <= days for text in column.sample):
        keys += ["order_days", "delivery_days"]
    is_flag = (has_hint("question", name) or name.endswith("?")) and holds_answers(column)
    if holds_numbers(column) and column.matches("[1-9]").any() and not is_flag:
        keys.append(entry_in("possible_settings", name))
    return keys


def _check_stock_by_place(sheet: Sheet, unread: list[Column]) -> None:
    """Where nothing gives the stock, ask about columns of numbers that may each be a place's.

    A place may be called anything. One column is enough if its header has a word for a place.
    Otherwise it takes two whose headers have no known word. In a file that gives other things too,
    they must hold counts, under names that are not a program's, as `my_tag` is.
    """
    figures = [c for c in unread if holds_numbers(c) and c.matches("[1-9]").any()]
    places = [c.name for c in figures if named_as(c, Role.PLACE, Role.UNKNOWN)]
    unknown = [c for c in figures if c.name in places and not entry_in("possible_settings", c.name)]
    if sheet.having(*SETTINGS, "status"):
        counts = (c for c in unknown if holds_counts(c) and not holds_answers(c))
        unknown = [c for c in counts if "_" not in c.name]
    if len(unknown) > 1 or any(entry_in("qualifiers", name, "place") for name in places):
        answers = {"each is the stock of a place": [f"initial_stock={name}" for name in places]}
        asked = f"cannot tell whether there is stock under {listed(places)}."
        raise sheet.ask(asked, answers | {"none is": ["initial_stock=none"]})


def _check_stock(sheet: Sheet) -> None:
    """Ask about an `Available` that may be a flag, and a place that holds the sum of the others."""
    if "initial_stock" not in sheet.gives:
        return
    stock = sheet.gives["initial_stock"][0]
    is_explained = sheet.having("reserved") or "available" in sheet.run.named
    for column in [] if is_explained else sheet.having("available"):
        if holds_answers(column) and not holds_answers(stock):
            answers = {"they are units": [f"available={column.name}"]}
            answers["they are yes and no"] = ["available=none"]
            raise sheet.ask(f"{quoted(column.name)} has only 1 and 0.", answers)

    ruled = {squeezed(name) for name, *_ in stated_statuses(sheet.run.settings)}
    for column in sheet.having("place"):
        if squeezed(column.name) in ruled or len(texts := texts_of(column)) > FEW:
            continue
        units, sums = np.nan_to_num(sheet.units(stock)), sheet.lookup.sums
        total, spread = np.nan_to_num(sums(units)), sums(1.0 * (units > 0)) > 2
        for text in texts if spread.any() else ():
            if np.allclose(2 * np.nan_to_num(sums(units * column.map(text.__eq__))), total):
                ruling = f"status={column.name}:{text}="
                raise sheet.ask(
                    f"under {quoted(column.name)}, {quoted(text)} has the stock of all the rest.",
                    {"it is their sum": [ruling + "total"], "it is its own": [ruling + "counts"]},
                )


def _check_order_cost(sheet: Sheet, given: Collection[str]) -> None:
    """Ask about an `Order Cost` that differs by item, unless it is plainly no unit's cost."""
    if "fixed_cost" not in sheet.gives or sheet.is_stated("fixed_cost"):
        return
    column = sheet.gives["fixed_cost"][0]
    name, own = column.name, sheet.values("fixed_cost", column)
    is_like_a_cost = not {"cost", "holding_cost", "unit_loss"} & {*given}
    for costs in sheet.gives.get("cost", [])[:1]:
        cost = sheet.values("cost", costs)
        is_like_a_cost = bool(np.mean((own > cost / 2) & (own < 2 * cost)) > 0.5)
    if bare(name) == "ordercost" and is_like_a_cost and len(np.unique(own[own > 0])) > 1:
        answers = {"of a unit": [f"cost={name}"], "of an order": [f"fixed_cost={name}"]}
        raise sheet.ask(f"cannot tell what {quoted(name)} is the cost of.", answers)


def may_matter(column: Column, file: str) -> bool:
    """Say whether an unused column's header suggests that it bears on the order."""
    meaning = header.meaning_of(column, file)
    if meaning in MEASURES:
        return any(map(is_pack, texts_of(column)))
    if file == "open_orders" or meaning in ("place", "lot", "order_date", "stock_date", "currency"):
        return False
    topics = VOCABULARY["possible_settings"].keys() - {"but_not"}
    return bool(meaning) or any(entry_in("possible_settings", column.name, t) for t in topics)
