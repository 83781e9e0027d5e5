"""The columns of an item file or of open orders that were left unread, and may bear on the order."""

from collections.abc import Collection, Mapping
from difflib import get_close_matches

import numpy as np

from newsvendor_cli.errors import quoted
from newsvendor_cli.files.layout.contents import holds_dates, holds_numbers
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.table import listed
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.read.apply import item_cells
from newsvendor_cli.read.apply.item_cells import (
    Run,
    Sheet,
    ask,
    is_stated,
)
from newsvendor_cli.read.apply.measures import is_pack
from newsvendor_cli.read.cells.numbers import numbers
from newsvendor_cli.read.detect import item_statuses as statuses
from newsvendor_cli.read.detect.item_headers import (
    MEASURES,
    SETTINGS,
    bare,
    has_hint,
    holds_time,
    lies_ahead,
    meaning_of,
)
from newsvendor_cli.read.detect.items import Draft
from newsvendor_cli.read.detect.systems import known_system
from newsvendor_cli.read.detect.vocabulary import (
    VOCABULARY,
    Role,
    entry_in,
    role,
)
from newsvendor_cli.read.mapping import Mapped
from newsvendor_cli.settings.columns import (
    column_flag,
    setting_columns,
)

_POSSIBLE = {
    "initial_stock": "the stock",
    "on_order": "on order",
    "lead_time": "the lead time",
    "pack_size": "the pack that is ordered",
}


def check_unread(sheet: Sheet, given: Collection[str]) -> list[str]:
    """Ask about a column that may bear on the order, and return warnings of lesser doubts.

    `given` is the settings that any file or flag gives.
    """
    mapped, read, run = sheet.mapped, sheet.places, sheet.run
    draft, named = (
        Draft(mapped.table, mapped.part.file, dict(mapped.fields)),
        setting_columns(run.settings),
    )
    source, system = mapped.table.source, known_system(mapped.table, mapped.part.file)
    wanted = {
        squeezed(name)
        for key in ("keep", "groups", "by", "drivers")
        for name in run.settings.get(key, ())
    }
    unread = {
        place: column
        for place, column in draft.unused().items()
        if column.sample and squeezed(column.name) not in wanted
        if not (system and place in system.fields and not system.fields[place].means)
    }
    _check_packs(mapped, draft, read)
    _check_order_cost(mapped, read, given)
    if run.uses_stock:
        _check_dates(draft, list(unread.values()), read, named, run)
    if draft.file == "open_orders":
        return []
    lacking = {key for key in run.settings.item_columns if key not in given and key not in named}
    if run.uses_stock:
        _check_figures(draft, list(unread.values()), read, lacking, named)

    warnings = []
    names = {n: key for key, some in VOCABULARY["doubtful_settings"].items() for n in some.split()}
    names |= {squeezed(key): key for key in run.settings.item_columns}
    for column in unread.values():
        meaning = meaning_of(column, "items")
        if meaning == "reserved" and "initial_stock" in read and "reserved" not in named:
            stock = read["initial_stock"][0]
            if is_stated(mapped, stock, "initial_stock") and column.matches("[1-9]").any():
                warnings.append(
                    f"{source}: {quoted(mapped.table.columns[stock].name)} is taken as it stands. If "
                    f"it includes {quoted(column.name)}, give {column_flag('reserved', column.name)}."
                )
        for name in [] if meaning else get_close_matches(bare(column.name), names, 1, 0.8):
            if (key := names[name]) in lacking:
                warnings.append(
                    f"{source}: the column {quoted(column.name)} is ignored. If it is meant as "
                    f"{key}, call it that, or give {column_flag(key, column.name)}."
                )
    return warnings


def _check_packs(mapped: Mapped, draft: Draft, read: Mapping[str, list[int]]) -> None:
    """Ask how to convert from packs, as `apply` would, but with the column that is likely to tell."""
    sizes = [each.name for each in draft.unused().values() if has_hint("pack_contents", each.name)]
    for size in [] if mapped.places("units_per_pack") else (sizes + draft.names("pack_size"))[:1]:
        for place, *_ in read.values():
            rows, why = item_cells.packed_rows(mapped, place)
            if rows.any():
                raise item_cells.pack_question(mapped, place, why, size)


def _check_order_cost(
    mapped: Mapped, read: Mapping[str, list[int]], given: Collection[str]
) -> None:
    """Ask about an `Order Cost` that differs by item, unless it is plainly not the cost of a unit."""
    for place in read.get("fixed_cost", ()):
        column = mapped.table.columns[place]
        if not has_hint("cost_of_order_or_unit", bare(column.name)) or is_stated(
            mapped, place, "fixed_cost"
        ):
            continue
        own, *costs = (
            numbers(item_cells.plain_amounts(c), mapped.part.decimal)
            for c in (column, *mapped.columns("cost")[:1])
        )
        is_like_a_cost = not {"cost", "holding_cost", "unit_loss"} & {*given}
        for cost in costs:
            is_like_a_cost = np.mean((own > cost / 2) & (own < 2 * cost)) > 0.5
        if is_like_a_cost and (len(np.unique(own[own > 0])) > 1 or (len(own) == 1 and costs)):
            raise ask(
                f"{mapped.table.source}: cannot tell what {quoted(column.name)} is the cost of.",
                {
                    "of a unit": [f"cost={column.name}"],
                    "of an order": [f"fixed_cost={column.name}"],
                },
            )


def _check_dates(
    draft: Draft, unread: list[Column], read: Collection[str], named: Collection[str], run: Run
) -> None:
    """Ask about an unknown date that may say when orders are due, or when a lot expires."""
    dates = [each for each in unread if holds_time(each) and not meaning_of(each, draft.file)]
    due = [each for each in dates if draft.file == "open_orders" or lies_ahead(each, run)]
    of_lots = [
        each for each in dates if not has_hint("past_event", each.name) and holds_dates(each)
    ]
    doubts = {
        "due_date": ("when the orders are due", due if "on_order" in read else []),
        "expiry": (
            "when a lot expires",
            of_lots if "initial_stock" in read and draft.places("lot") else [],
        ),
    }
    for meaning, (what, columns) in doubts.items():
        if columns and not draft.places(meaning) and meaning not in named:
            answers = {f"{quoted(c.name)} is": [f"{meaning}={c.name}"] for c in columns[::-1][:3]}
            raise ask(
                f"{draft.table.source}: cannot tell whether {listed([c.name for c in columns])} is {what}.",
                answers | {"no column is": [f"{meaning}=none"]},
            )


def _check_figures(
    draft: Draft,
    unread: list[Column],
    read: Collection[str],
    lacking: Collection[str],
    named: Collection[str],
) -> None:
    """Ask about a column of numbers that may give a setting which nothing else gives."""
    source, figures = draft.table.source, [c for c in unread if holds_numbers(c) and c.matches("[1-9]").any()]
    for column in figures:
        key = entry_in("possible_settings", column.name)
        key = "lead_time" if entry_in("possible_settings", column.name, "lead_time") else key
        is_flag = has_hint("question", column.name) or column.name.endswith("?")
        if key in _POSSIBLE and key in lacking and not (is_flag and statuses.holds_answers(column)):
            raise ask(
                f"{source}: cannot tell whether {quoted(column.name)} is {_POSSIBLE[key]}.",
                {"it is": [f"{key}={column.name}"], "no column is": [f"{key}=none"]},
            )
    places = [each.name for each in figures if role(each.name) in (Role.PLACE, Role.UNKNOWN)]
    by_name = [name for name in places if entry_in("qualifiers", name, "place")]
    is_all_there_is = not draft.places(*SETTINGS, "status") and len(places) > 1
    if "initial_stock" in lacking and (by_name or is_all_there_is):
        raise ask(
            f"{source}: cannot tell whether there is stock under {listed(places)}.",
            {
                "each is the stock of a place": [f"initial_stock={name}" for name in places],
                "no column is": ["initial_stock=none"],
            },
        )
    for place in (
        draft.places("available") if "initial_stock" in read and "available" not in named else ()
    ):
        column, stock = (
            draft.table.columns[place],
            draft.table.columns[draft.places("initial_stock")[0]],
        )
        if (
            statuses.holds_answers(column)
            and not statuses.holds_answers(stock)
            and not draft.places("reserved")
        ):
            raise ask(
                f"{source}: {quoted(column.name)} has only 1 and 0.",
                {
                    "they are units": [f"available={column.name}"],
                    "they are yes and no": ["available=none"],
                },
            )


def may_matter(column: Column, file: str) -> bool:
    """Say whether an unused column's header suggests that it bears on the order."""
    meaning = meaning_of(column, file)
    if meaning in MEASURES:
        return any(map(is_pack, statuses.texts_of(column)))
    if file == "open_orders" or meaning in ("place", "lot", "order_date", "stock_date", "currency"):
        return False
    topics = (*_POSSIBLE, "other")
    return bool(meaning) or any(entry_in("possible_settings", column.name, each) for each in topics)
