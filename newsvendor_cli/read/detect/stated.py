"""What the user states of a file's columns, which overrules any guess and any saved part."""

from dataclasses import replace

import numpy as np

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.read.apply.item_cells import MONEY, UNITS, Run
from newsvendor_cli.read.apply.keys import KEY
from newsvendor_cli.read.apply.reports import plain_rows
from newsvendor_cli.read.apply.stock_outs import STOCK_OUTS
from newsvendor_cli.read.apply.time import DATE_PARTS
from newsvendor_cli.read.apply.where import conditions, split
from newsvendor_cli.read.cells.table import Column
from newsvendor_cli.read.detect.columns import key_meaning
from newsvendor_cli.read.detect.draft import Draft
from newsvendor_cli.read.detect.item_headers import CAN_MEAN, DEDUCTIONS, named_fields, own_setting
from newsvendor_cli.read.detect.statuses import give_values, states, with_others
from newsvendor_cli.read.detect.time import time_fields
from newsvendor_cli.read.detect.vocabulary import TIME_ROLES, Role, role
from newsvendor_cli.read.mapping import KINDS, OTHERS, Field, Mapped, Part, RowKind
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.read.words import squeezed, words
from newsvendor_cli.settings.columns import QUALIFIERS, general_key, stated_statuses

_APART = ("lot", "place", "status")
"""The meanings that tell an item's rows apart, which several columns may do at once."""
_DENIED_WITH = {"reserved": DEDUCTIONS, "units_per_pack": ("price_unit",)}
_DENIED_WITH |= dict.fromkeys(("status", "discontinued"), ("status", "end_of_life"))


# Sales, by the flags --item-column, --date-column and their like


def named_column(draft: Draft, name: str | None, setting: str) -> list[Column]:
    """Return the column that a flag names. `none` names no column."""
    if not name or (name.lower() == "none" and not draft.table.called(name)):
        return []
    return [draft.table.find(name, setting)]


def give_named(draft: Draft) -> None:
    """Settle the key and the stock-outs that flags name. The date and the units need the shape."""
    options = draft.options
    names = [*{*options.item_column}, options.date_column, options.quantity_column]
    given = [squeezed(name) for name in (*names, *options.stock_outs.values()) if name]
    if twice := [name for name in given if given.count(name) > 1 and name != "none"]:
        raise InputError(f"The --…-column flags give two roles to {quoted(twice[0])}. Give it one.")
    for name in options.item_column:
        draft.give(named_column(draft, name, "item_column"), key_meaning(name))
    for meaning, name in options.stock_outs.items():
        is_time = meaning == "sold_out" and role(name) is Role.SOLD_OUT_AT
        columns = named_column(draft, name, f"{meaning}_column")
        draft.give(columns, "sold_out_at" if is_time else meaning)


def overruled(mapped: Mapped, options: ReadOptions) -> Part:
    """Return a saved part with all that the user states in this run in place of what it says."""
    table, part = mapped.table, mapped.part
    give_named(draft := Draft(table, part.file, options))
    if part.shape != "wide":
        draft.give(named_column(draft, options.quantity_column, "quantity_column"), "quantity")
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
        add_up=part.add_up or adds_up(part.shape, options),
    )
    return with_conditions(Mapped(table, part), options)


def adds_up(shape: str | None, options: ReadOptions) -> bool:
    """Say whether the user has given the flag that vouches for adding up rows of this shape."""
    flags = {"wide": options.item_column, "dates-down": options.shape}
    return bool(flags.get(shape or "", options.quantity_column))


def with_conditions(mapped: Mapped, options: ReadOptions) -> Part:
    """Return the part with what this run's --where says of the columns that it filters.

    To list a value of a status makes it a sale, unless it is a return. To leave others out makes it
    one only if its meaning was not known.
    """
    part = mapped.part
    if not options.where or part.shape not in ("log", "long"):
        return part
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
    return replace(part, columns=columns)


# The other files, by --column


def name_columns(draft: Draft, run: Run) -> None:
    """Give each column that the user names its meaning, and take that from all other columns."""
    claimed = set[Column]()
    for key, names in run.named.items():
        found = named_fields(draft.table, key, names)
        # An item file's column also gives way to one that another file has, or to `none`.
        is_denied = not names and key not in ("on_order", "cost", "supplier")
        applies = general_key(key) in CAN_MEAN[draft.file] and (
            found or is_denied or key in QUALIFIERS
        )
        is_as_read = key == "units_per_pack" and {*found} & {*draft.having("price_unit")}
        if key == "item" or is_as_read or not (applies or draft.file == "items"):
            continue
        if not names:
            draft.drop(key, *_DENIED_WITH.get(key, ()))
            draft.add(draft.having(*MONEY) if key == "currency" else (), "any_currency")
            draft.add(draft.having(*UNITS) if key == "lot" else (), "repeated")
        elif key not in _APART:
            draft.drop(key)
        for column, own in found.items():
            # A column keeps its own name's meaning, that of a key, and what else it is named for.
            before, own_name = draft[column], own_setting(column.name)
            stays = column in claimed or key in _APART
            kept = [m for m in before.means if stays or m == own_name or m.startswith("item")]
            draft.fields.pop(draft.place[column], None)  # so that they are in the user's order
            draft.change(column, means=kept, unit=own.unit or before.unit, values=before.values)
            draft.add([column], *own.means)
            if key == "status":
                give_values(draft, column, states(draft, column))
        claimed.update(found)


def rule_on_statuses(draft: Draft, run: Run) -> None:
    """Give each value of a `--column status=NAME:VALUE=KIND` its kind."""
    for name, text, kind in stated_statuses(run.settings):
        if kind not in KINDS:
            hint = nearest(kind, KINDS) or f" Give one of: {', '.join(KINDS)}."
            raise InputError(f"--column status: {quoted(kind)} is no kind of row.{hint}")
        for column in draft.table.called(name)[:1]:
            if column not in draft.having("status"):
                give_values(draft, column, {OTHERS: RowKind.COUNTS})
            draft.change(column, values=with_others({text: KINDS[kind]}, draft[column].values))
