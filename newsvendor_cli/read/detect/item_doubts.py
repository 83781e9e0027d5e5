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
from newsvendor_cli.read.detect.contents import holds_numbers
from newsvendor_cli.read.detect.item_headers import bare, has_hint, meaning_of
from newsvendor_cli.read.detect.item_statuses import holds_answers, texts_of
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.vocabulary import VOCABULARY, Role, entry_in, role
from newsvendor_cli.read.words import squeezed, words
from newsvendor_cli.settings.columns import column_flag, stated_statuses

_POSSIBLE = {
    "lead_time": "the lead time",
    "on_order": "on order",
    "initial_stock": "the stock",
    "reserved": "owed to customers",
    "pack_size": "the pack that is ordered",
    "due_date": "when the orders are due",
    "expiry": "when a lot expires",
    "order_days": "the days on which orders are taken",
    "delivery_days": "the days of delivery",
}


def check_unread(sheet: Sheet, given: Collection[str]) -> list[str]:
    """Ask about a column that may bear on the order, and return warnings of lesser doubts.

    `given` is the settings that any file or flag gives.
    """
    mapped, run, source = sheet.mapped, sheet.run, sheet.table.source
    system = known_system(sheet.table, sheet.file)
    explained = system.fields if system else {}
    unread = [c for i, c in sheet.unused.items() if c.sample and i not in explained]
    lacking = {*run.settings.item_columns} - {*given, *run.named}
    if "initial_stock" in sheet.places and not sheet.is_stated("initial_stock"):
        lacking |= set() if mapped.places("reserved", "available") else {"reserved"} - {*run.named}
    if run.uses_stock:
        _check_dates(sheet, [c for c in unread if not meaning_of(c, sheet.file)])
    if sheet.file == "open_orders":
        return []
    lacking &= header.CAN_MEAN[sheet.file]
    _check_order_cost(sheet, given)
    for column in unread if sheet.file == "suppliers" else ():
        keys = [key for key in ("order_days", "delivery_days") if key in lacking]
        if keys and all({*words(text)} <= {*WEEKDAYS, "and", "to"} for text in column.sample):
            raise _whether(sheet, keys[0], [column])
    if run.uses_stock:
        _check_figures(sheet, [c for c in unread if holds_numbers(c)], lacking)
        _check_parents(sheet)

    warnings = []
    names = {n: key for key, some in VOCABULARY["doubtful_settings"].items() for n in some.split()}
    names |= {squeezed(key): key for key in run.settings.item_columns}
    stands = sheet.is_stated("initial_stock") and "reserved" not in run.named
    for column in unread:
        meaning, name = meaning_of(column, sheet.file), quoted(column.name)
        if meaning == "reserved" and stands and column.matches("[1-9]").any():
            warnings.append(
                f"{source}: {quoted(sheet.column('initial_stock').name)} is taken as it stands. "
                f"If it includes {name}, give {column_flag('reserved', column.name)}."
            )
        for close in [] if meaning else get_close_matches(bare(column.name), names, 1, 0.8):
            if (key := names[close]) in lacking:
                warnings.append(
                    f"{source}: the column {name} is ignored. If it is meant as {key}, call it "
                    f"that, or give {column_flag(key, column.name)}."
                )
    return warnings


def _whether(sheet: Sheet, key: str, columns: list[Column]) -> Exception:
    """Return the question whether any of these columns has a meaning."""
    names = [column.name for column in columns]
    answers = {f"{quoted(name)} is": [f"{key}={name}"] for name in names[::-1][:3]}
    asked = f"{sheet.table.source}: cannot tell whether {listed(names)} is {_POSSIBLE[key]}."
    return ask(asked, answers | {"no column is": [f"{key}=none"]})


def _check_dates(sheet: Sheet, unread: list[Column]) -> None:
    """Ask about an unknown date that may say when orders are due, or when a lot expires."""
    mapped, of_orders = sheet.mapped, sheet.file == "open_orders"
    dates = [each for each in unread if header.holds_time(each)]
    ahead = [each for each in dates if header.lies_ahead(each, sheet.run)]
    if not of_orders and "on_order" in sheet.places:
        idle = ~sheet.column("on_order").matches("[1-9]")
        dates = [each for each in ahead if each.blank[idle].all() or role(each.name) is Role.DATE]
    doubts = {
        "due_date": dates if "on_order" in sheet.places else [],
        "expiry": ahead if "initial_stock" in sheet.places and mapped.places("lot") else [],
    }
    for key, columns in doubts.items():
        if columns and not mapped.places(key) and key not in sheet.run.named:
            raise _whether(sheet, key, columns)


def _check_figures(sheet: Sheet, unread: list[Column], lacking: Collection[str]) -> None:
    """Ask about a column of numbers that may give a setting which nothing else gives."""
    mapped, source = sheet.mapped, sheet.table.source
    unread = [column for column in unread if column.matches("[1-9]").any()]
    for column in unread:
        plain = (entry_in("possible_settings", column.name, k) for k in ("lead_time", "reserved"))
        key = next(filter(None, plain), entry_in("possible_settings", column.name))
        is_flag = has_hint("question", column.name) or column.name.endswith("?")
        if key in _POSSIBLE and key in lacking and not (is_flag and holds_answers(column)):
            raise _whether(sheet, key, [column])

    places = [c.name for c in unread if role(c.name) in (Role.PLACE, Role.UNKNOWN)]
    are_places = any(entry_in("qualifiers", name, "place") for name in places)
    # Only its capital tells a town's name from another word, but stock is in whole numbers.
    counts = [c for c in unread if c.name in places and c.name.istitle() and header.holds_counts(c)]
    unknown = [c for c in counts if not entry_in("possible_settings", c.name)]
    is_all_it_has = len(places) > 1 and not mapped.places(*header.SETTINGS, "status")
    is_all_it_has |= len(unknown) > 1 and sheet.file == "items"
    if "initial_stock" in lacking and (are_places or is_all_it_has):
        answers = {"each is the stock of a place": [f"initial_stock={name}" for name in places]}
        answers["none is"] = ["initial_stock=none"]
        raise ask(f"{source}: cannot tell whether there is stock under {listed(places)}.", answers)

    is_explained = mapped.places("reserved") or "available" in sheet.run.named
    for column in [] if is_explained else mapped.columns("available"):
        if holds_answers(column) and not holds_answers(mapped.columns("initial_stock")[0]):
            answers = {"they are units": [f"available={column.name}"]}
            answers["they are yes and no"] = ["available=none"]
            raise ask(f"{source}: {quoted(column.name)} has only 1 and 0.", answers)


def _check_parents(sheet: Sheet) -> None:
    """Ask about a place whose stock is that of all the others together, for each of its items."""
    ruled = {squeezed(name) for name, *_ in stated_statuses(sheet.run.settings)}
    for column in sheet.mapped.columns("place") if "initial_stock" in sheet.places else ():
        if squeezed(column.name) in ruled or len(texts := texts_of(column)) > FEW:
            continue
        stock, sums = np.nan_to_num(sheet.units(sheet.column("initial_stock"))), sheet.lookup.sums
        total, spread = np.nan_to_num(sums(stock)), sums(1.0 * (stock > 0)) > 2
        for text in texts if spread.any() else ():
            own = stock * (column.distinct.codes == column.distinct.text.index(text).as_py())
            if np.allclose(2 * np.nan_to_num(sums(own)), total):
                ruling = f"status={column.name}:{text}="
                raise ask(
                    f"{sheet.table.source}: the stock of {quoted(text)} equals that of all the "
                    f"other places under {quoted(column.name)}.",
                    {"it is their sum": [ruling + "total"], "it is its own": [ruling + "counts"]},
                )


def _check_order_cost(sheet: Sheet, given: Collection[str]) -> None:
    """Ask about an `Order Cost` that differs by item, unless it is plainly no unit's cost."""
    if "fixed_cost" not in sheet.places or sheet.is_stated("fixed_cost"):
        return
    name, own = (
        sheet.column("fixed_cost").name,
        sheet.values("fixed_cost", sheet.places["fixed_cost"][0]),
    )
    is_like_a_cost = not {"cost", "holding_cost", "unit_loss"} & {*given}
    for place in sheet.places.get("cost", [])[:1]:
        cost = sheet.values("cost", place)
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
