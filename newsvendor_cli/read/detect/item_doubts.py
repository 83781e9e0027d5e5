"""The unread columns of an item file or of open orders, where they may bear on the order."""

from collections.abc import Collection
from difflib import get_close_matches

import numpy as np

from newsvendor_cli.errors import quoted
from newsvendor_cli.read.apply.item_cells import Sheet, ask
from newsvendor_cli.read.apply.items import FEW
from newsvendor_cli.read.apply.measures import is_pack
from newsvendor_cli.read.cells.dates import WEEKDAYS
from newsvendor_cli.read.cells.table import Column, listed
from newsvendor_cli.read.detect import item_headers as header
from newsvendor_cli.read.detect.contents import holds_answers, holds_counts, holds_numbers, texts_of
from newsvendor_cli.read.detect.item_headers import bare, has_hint, meaning_of
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.vocabulary import VOCABULARY, Role, entry_in, named_as
from newsvendor_cli.read.words import squeezed, words
from newsvendor_cli.settings.columns import column_flag, stated_statuses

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


def check_unread(sheet: Sheet, given: Collection[str]) -> None:
    """Ask about a column that may bear on the order, and warn of lesser doubts.

    `given` is the settings that any file or flag gives.
    """
    run, source = sheet.run, sheet.table.source
    explained = known_system(sheet.table, sheet.file).fields
    unread = [c for c in sheet.unused if c.sample and sheet.place[c] not in explained]
    has_stock, stands = "initial_stock" in sheet.gives, sheet.is_stated("initial_stock")
    qualifies = {
        "due_date": "on_order" in sheet.gives,
        "expiry": has_stock and sheet.having("lot"),
        "reserved": has_stock and not stands and not sheet.having("available"),
    }
    lacking = ({*run.settings.item_columns} & header.CAN_MEAN[sheet.file]) - {*given}
    lacking |= {key for key in qualifies if qualifies[key] and not sheet.having(key)}
    lacking -= {*run.named}
    _check_order_cost(sheet, given)
    if run.uses_stock:
        possible = {column.name: _possible_meanings(sheet, column) for column in unread}
        for key in filter(lacking.__contains__, _POSSIBLE):
            if names := [name for name in possible if key in possible[name]]:
                answers = {f"{quoted(name)} is": [f"{key}={name}"] for name in names[::-1][:3]}
                asked = f"{source}: cannot tell whether {listed(names)} is {_POSSIBLE[key]}."
                raise ask(asked, answers | {"no column is": [f"{key}=none"]})
        if "initial_stock" in lacking:
            _check_stock_by_place(sheet, unread)
        _check_stock(sheet)

    usual = {n: key for key, some in VOCABULARY["doubtful_settings"].items() for n in some.split()}
    usual |= {squeezed(key): key for key in run.settings.item_columns}
    for column in unread:
        meaning, name = meaning_of(column, sheet.file), quoted(column.name)
        is_doubtful = meaning == "reserved" and stands and "reserved" not in run.named
        if is_doubtful and column.matches("[1-9]").any():
            sheet.warn(
                f"{quoted(sheet.gives['initial_stock'][0].name)} is taken as it stands. "
                f"If it includes {name}, give {column_flag('reserved', column.name)}."
            )
        for close in [] if meaning else get_close_matches(bare(column.name), usual, 1, 0.8):
            if (key := usual[close]) in lacking:
                sheet.warn(
                    f"the column {name} is ignored. If it is meant as {key}, call it "
                    f"that, or give {column_flag(key, column.name)}."
                )


def _possible_meanings(sheet: Sheet, column: Column) -> list[str | None]:
    """Return what an unread column may mean, by the type of its cells and its header's words."""
    name, keys = column.name, list[str | None]()
    if header.holds_time(column) and not meaning_of(column, sheet.file):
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
    if sheet.places(*header.SETTINGS, "status"):
        counts = (c for c in unknown if holds_counts(c) and not holds_answers(c))
        unknown = [c for c in counts if "_" not in c.name]
    if len(unknown) > 1 or any(entry_in("qualifiers", name, "place") for name in places):
        answers = {"each is the stock of a place": [f"initial_stock={name}" for name in places]}
        asked = f"{sheet.table.source}: cannot tell whether there is stock under {listed(places)}."
        raise ask(asked, answers | {"none is": ["initial_stock=none"]})


def _check_stock(sheet: Sheet) -> None:
    """Ask about an `Available` that may be a flag, and a place that holds the sum of the others."""
    if "initial_stock" not in sheet.gives:
        return
    source, stock = sheet.table.source, sheet.gives["initial_stock"][0]
    is_explained = sheet.having("reserved") or "available" in sheet.run.named
    for column in [] if is_explained else sheet.having("available"):
        if holds_answers(column) and not holds_answers(stock):
            answers = {"they are units": [f"available={column.name}"]}
            answers["they are yes and no"] = ["available=none"]
            raise ask(f"{source}: {quoted(column.name)} has only 1 and 0.", answers)

    ruled = {squeezed(name) for name, *_ in stated_statuses(sheet.run.settings)}
    for column in sheet.having("place"):
        if squeezed(column.name) in ruled or len(texts := texts_of(column)) > FEW:
            continue
        units, sums = np.nan_to_num(sheet.units(stock)), sheet.lookup.sums
        total, spread = np.nan_to_num(sums(units)), sums(1.0 * (units > 0)) > 2
        for text in texts if spread.any() else ():
            if np.allclose(2 * np.nan_to_num(sums(units * column.map(text.__eq__))), total):
                ruling = f"status={column.name}:{text}="
                raise ask(
                    f"{source}: the stock of {quoted(text)} equals that of all the other places "
                    f"under {quoted(column.name)}.",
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
        raise ask(f"{sheet.table.source}: cannot tell what {quoted(name)} is the cost of.", answers)


def may_matter(column: Column, file: str) -> bool:
    """Say whether an unused column's header suggests that it bears on the order."""
    meaning = meaning_of(column, file)
    if meaning in header.MEASURES:
        return any(map(is_pack, texts_of(column)))
    if file == "open_orders" or meaning in ("place", "lot", "order_date", "stock_date", "currency"):
        return False
    topics = VOCABULARY["possible_settings"].keys() - {"but_not"}
    return bool(meaning) or any(entry_in("possible_settings", column.name, t) for t in topics)
