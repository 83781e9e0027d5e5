"""What the user states of a table's columns, which overrules any guess and any saved part."""

from dataclasses import replace

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.apply.keys import KEY
from newsvendor_cli.read.apply.reports import plain_rows
from newsvendor_cli.read.apply.stock_outs import STOCK_OUTS
from newsvendor_cli.read.apply.time import DATE_PARTS
from newsvendor_cli.read.apply.where import conditions, split
from newsvendor_cli.read.cells.table import Table, called, listed
from newsvendor_cli.read.detect.columns import key_meaning
from newsvendor_cli.read.detect.statuses import vouched
from newsvendor_cli.read.detect.time import time_fields
from newsvendor_cli.read.detect.vocabulary import TIME_ROLES, Role, role
from newsvendor_cli.read.mapping import Field, Mapped, Part, headers
from newsvendor_cli.read.options import ReadOptions
from newsvendor_cli.read.words import squeezed, words


def overruled(mapped: Mapped, options: ReadOptions) -> Part:
    """Return a saved part with all that the user states in this run in place of what it says."""
    table, part = mapped.table, mapped.part
    stated = stated_fields(table, options)
    if part.shape != "wide":
        claim_quantity(table, stated, options)
    elif options.quantity_column:
        part = replace(part, label=" ".join(words(options.quantity_column)))
    if options.date_column:
        stated |= time_fields(table, options, stated)
    if part.shape == "dates-down":
        stated |= {i: Field() for name in options.value_columns for i in called(table, name)}
    replaced = {
        *(KEY if options.item_column else ()),
        *((*DATE_PARTS, "time") if options.date_column else ()),
        *(("quantity",) if options.quantity_column else ()),
        *(STOCK_OUTS[:-1] if stock_out_flags(options) else ()),
    }
    names = dict(enumerate(headers(table))) | {i: name for name, i in mapped.place_of.items()}
    columns = {names[place]: own for place, own in stated.items()}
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


def stated_fields(table: Table, options: ReadOptions) -> dict[int, Field]:
    """Return the meanings of the columns that the user has named. `none` names no column."""
    named = [(name, "item_column", key_meaning(name)) for name in options.item_column]
    named += [(name, f"{kind}_column", kind) for kind, name in stock_out_flags(options).items()]
    fields: dict[int, Field] = {}
    for name, setting, meaning in named:
        if name.lower() != "none" or called(table, name):
            place = table.find(name, setting)
            is_time = meaning == "sold_out" and role(name) is Role.SOLD_OUT_AT
            claim(table, fields, place, "sold_out_at" if is_time else meaning)
    return fields


def claim(table: Table, fields: dict[int, Field], place: int, meaning: str) -> None:
    """Give a column a meaning, unless the user has given it another."""
    if fields.setdefault(place, Field((meaning,))).means not in ((), (meaning,)):
        twice = listed([table.columns[place].name])
        raise InputError(f"{table.source}: {twice} is given two roles. Check the --…-column flags.")
    fields[place] = Field((meaning,))


def claim_quantity(table: Table, fields: dict[int, Field], options: ReadOptions) -> None:
    if (name := options.quantity_column) and (name.lower() != "none" or called(table, name)):
        claim(table, fields, table.find(name, "quantity_column"), "quantity")


def stock_out_flags(options: ReadOptions) -> dict[str, str]:
    """Return the names of the columns that the user says show stock-outs, by their meanings."""
    names = (options.sold_out_column, options.in_stock_column, options.closing_stock_column)
    return {meaning: name for meaning, name in zip(STOCK_OUTS, names, strict=False) if name}


def adds_up(shape: str | None, options: ReadOptions) -> bool:
    """Say whether the user has given the flag that vouches for adding up rows of this shape."""
    flags = {"wide": options.item_column, "dates-down": options.shape}
    return bool(flags.get(shape or "", options.quantity_column))


def with_conditions(mapped: Mapped, options: ReadOptions) -> Part:
    """Return the part with what this run's --where says of the columns that it filters."""
    part = mapped.part
    if not options.where or part.shape not in ("log", "long"):
        return part
    plain, columns = plain_rows(mapped), dict(part.columns)
    where = conditions(Mapped(plain.table, replace(part, where=options.where)))
    for name, place in mapped.place_of.items():
        means, own = columns[name].means, [each for each in where if each.place == place]
        if own and "status" in means:
            columns[name] = vouched(plain, place, own)
        elif own and means == ("price",):
            columns[name] = Field()
        elif own and not means and role(name) in TIME_ROLES:
            columns[name] = Field(("other_date",))
    return replace(part, columns=columns)
