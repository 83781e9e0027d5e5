"""A mapping: how each of a user's files is written, and what its columns and values mean.

`detect` makes a `Part` from a table, and does all the guessing. `apply` reads a table by a part,
and does none. A part is plain data, so it can be saved, edited, and used on next week's export.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from newsvendor_cli.errors import InputError, flag, nearest, quoted
from newsvendor_cli.read.cells.table import Column, Table, listed
from newsvendor_cli.read.words import loosely, squeezed
from newsvendor_cli.settings.columns import general_key

FILES = (
    "sales",
    "in_stock",
    "items",
    "open_orders",
    "suppliers",
    "price_list",
    "calendar",
    "against",
    "previous",
)
"""The settings that give a file. A mapping has parts for any of them."""

OTHERS = "*"
"""Among a part's columns, or among a column's values, all those that are not listed."""

_ONE_WORD = re.compile(r"[\w%][\w%=/.-]*")
"""What a shell takes without quotes."""

TableSource: TypeAlias = Path | pd.DataFrame
"""A file, a folder of Parquet files, `Path("-")` for standard input, or a DataFrame."""


class RowKind(IntEnum):
    """What a value of a status says of its row, in sales, stock and order lines alike."""

    COUNTS = 0
    """Nothing against it: a sale, stock that can be sold, or a line that is on its way."""
    RETURN = 1
    """Goods that went back, on a row of their own."""
    REFUNDED = 2
    """A sale that was later undone."""
    CANCELLED = 3
    DRAFT = 4
    """A quotation, or a document that is not yet confirmed."""
    MOVED = 5
    """Goods that are no part of this flow: a transfer among sales, or a drop shipment."""
    FEE = 6
    """A line that is no goods: a fee, a tax, a service or an account."""
    TOTAL = 7
    """A row that repeats the sum of others."""
    HELD = 8
    """Stock that may not be sold, such as that in quarantine."""
    CLOSED = 9
    """An order line of which nothing more will come."""
    DISCONTINUED = 10
    """An item that is neither sold nor bought any more."""
    BLOCKED = 11
    """An item that still sells, but may not be bought."""
    UNKNOWN = 12
    """A value that the mapping does not list. It is never written."""


KINDS = {kind.name.lower(): kind for kind in RowKind if kind < RowKind.UNKNOWN}
"""As a mapping writes them."""


@dataclass(frozen=True)
class Field:
    """What one column means."""

    means: tuple[str, ...] = ()
    """Such as `item`, `quantity`, `status` or a setting's name. An unused column has none."""
    unit: str | None = None
    """What its numbers count, such as `day` for a lead time."""
    values: dict[str, RowKind] = field(default_factory=dict)
    """For a status, the kind of row that each value marks. A blank counts unless it is listed."""

    @cached_property
    def _known(self) -> dict[str, RowKind]:
        return {"": RowKind.COUNTS} | {_plain(text): kind for text, kind in self.values.items()}

    def kind_of(self, text: str) -> RowKind:
        """Return the kind of row that a cell marks, whatever its case and spacing."""
        return self._known.get(_plain(text), self.values.get(OTHERS, RowKind.UNKNOWN))


def _plain(text: str) -> str:
    return loosely(text).removesuffix(".0")


@dataclass(frozen=True, kw_only=True)
class Saved:
    """The settings that a mapping holds for a file. One that is None is recognised from it."""

    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    shape: str | None = None
    where: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    ignore_case: bool = False
    blank: str | None = None
    missing_rows: str | None = None


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Saved):
    """How to read a table of sales. All but the last four are the settings of the same names."""

    item_column: tuple[str, ...] = ()
    date_column: str | None = None
    quantity_column: str | None = None
    in_stock: TableSource | None = None
    period: Literal["day", "week", "month"] | None = None
    until: str | None = None
    skip_bad_rows: bool = False

    stock_outs: dict[str, str] = field(default_factory=dict)
    """The names of the columns that are said to show stock-outs, by their meanings."""
    value_columns: tuple[str, ...] = ()
    """The names of the columns that hold a driver or a setting, and so are no sales or key."""
    attribute_columns: tuple[str, ...] = ()
    """The names of the columns that describe an item, as a part of its key also may."""
    has_drivers: bool = False
    """Whether drivers are in use, so that late rows with no quantity may state what is planned."""

    def for_other_file(self) -> "ReadOptions":
        """Return only the options that say how the user's system writes text and dates."""
        return ReadOptions(encoding=self.encoding, date_format=self.date_format)


@dataclass(frozen=True, kw_only=True)
class Part(Saved):
    """How to read one file. Without a `decimal` or `date_format`, a cell must have one reading."""

    file: str
    """Which of `FILES` it is for."""
    system: str | None = None
    """The export that it was recognised as, such as `Shopify orders`."""
    header_row: int | None = None
    """As a spreadsheet numbers it; 0 if there is no header."""
    spacing: str | None = None
    """The time that a row or a column of sales covers, such as `day` or `2 weeks ending`."""
    label: str | None = None
    """With periods across, the words beside the date in the headers of the sales. In a table of
    rows that has no key, the name of its one item."""
    sign: str | None = None
    """`negative` where sales are written so, as in a stock ledger."""
    headings: str | None = None
    """In a report, what a heading says of the rows below it: their `item`, `date` or `group`."""
    add_up: bool = False
    """Whether to add up a table's rows for one item or date, and a log's different units."""
    column: tuple[str, ...] = ()
    """The settings that the sales give their items, as `--column` names them."""
    columns: dict[str, Field] = field(default_factory=dict)
    """By the names that `headers` gives. Columns of one meaning are in order of preference."""
    origin: str | None = field(default=None, compare=False)
    """What messages call the saved mapping that it is from. None if it was just detected."""

    def overruled(self, options: Saved) -> "Part":
        """Return the part with each setting that the user has given in place of its own."""
        given = {each.name: getattr(options, each.name) for each in fields(Saved)}
        return replace(self, **{key: value for key, value in given.items() if value})

    def check(self, meanings: Collection[str], units: Collection[str] = ()) -> None:
        """Refuse a meaning or a unit that this kind of file cannot have."""
        for name, own in self.columns.items():
            for meaning in (m for m in own.means if not {m, general_key(m)} & {*meanings}):
                hint = nearest(meaning, meanings) or f" Give one of: {', '.join(meanings)}, unused."
                raise self.broken(f"columns: {name}", f"{quoted(meaning)} is no meaning.{hint}")
            if own.unit is not None and own.unit not in units:
                fix = f"Give one of: {', '.join(units)}." if units else "Remove it."
                raise self.broken(f"columns: {name}: unit", f"{quoted(own.unit)} is unknown. {fix}")

    def broken(self, key: str, problem: str) -> InputError:
        """Return the refusal of one of this part's keys. `problem` ends with the fix."""
        return InputError(f"{self.origin or 'The mapping'}, {self.file}: {key}: {problem}")


Mapping: TypeAlias = dict[str, list[Part]]
"""The parts for a run's files, by the setting that gives them."""


class Question(InputError):
    """A file has several readings. The message gives each answer's flags, and then any `more`.

    An answer is a clause with its settings, as in `{"it is 'SKU'": {"item_column": ["SKU"]}}`.
    At a terminal, `inspect` shows `asked` and the `answers`, adds the settings of the chosen one to
    those that it has, and reads again. Any other run ends with the message.
    """

    def __init__(self, asked: str, answers: dict[str, Any] | None = None, more: str = "") -> None:
        self.asked, self.answers = asked, answers or {}
        each = (f"If {clause}, give {as_flags(own)}." for clause, own in self.answers.items())
        super().__init__(" ".join([asked, *each, more]).strip())


def as_flags(settings: dict[str, Any]) -> str:
    """Return settings as they would be typed. A list repeats its flag."""
    return " ".join(
        f"{flag(key)} {each if _ONE_WORD.fullmatch(each) else quoted(each, 200)}"
        for key, value in settings.items()
        for each in (value if isinstance(value, list) else [value])
    )


def _headers(table: Table) -> list[str]:
    """Return a different name for each column: its header, `Qty (2)` or `(column 3)`."""
    seen: Counter[str] = Counter()
    names = []
    for place, column in enumerate(table.columns):
        name = column.name or f"(column {place + 1})"
        seen[name] += 1
        names.append(name if seen[name] == 1 and name != OTHERS else f"{name} ({seen[name]})")
    return names


def new_part(file: str, table: Table, meanings: dict[int, Field], **settings: Any) -> Part:
    """Return the part for a table, in its dialect. Columns that `meanings` lacks are unused."""
    names = _headers(table)
    columns = {names[place]: own for place, own in meanings.items()}
    columns |= {name: Field() for name in names if name not in columns}
    dialect = {key: getattr(table, key) for key in ("encoding", "separator", "sheet", "header_row")}
    return Part(file=file, columns=columns, **(dialect | settings))


class Meanings:
    """A table, with what its columns mean."""

    table: Table
    fields: dict[int, Field]
    """By each column's place. Columns of one meaning are in order of preference."""

    @cached_property
    def place(self) -> dict[Column, int]:
        return {column: place for place, column in enumerate(self.table.columns)}

    def __getitem__(self, column: Column) -> Field:
        return self.fields.get(self.place[column], Field())

    def places(self, *meanings: str) -> list[int]:
        """Return the places of the columns with any of these meanings. `due_N` is any number's."""
        wanted = {*meanings}
        fields = self.fields.items()
        return [i for i, own in fields if wanted & {*own.means, *map(general_key, own.means)}]

    def having(self, *meanings: str) -> list[Column]:
        """Return the columns themselves."""
        return [self.table.columns[place] for place in self.places(*meanings)]

    def ask(self, asked: str, answers: dict[str, Any], more: str = "") -> Question:
        """Return a question about this table. A list as an answer is the pairs of `--column`."""
        settings = {c: {"column": a} if isinstance(a, list) else a for c, a in answers.items()}
        return Question(f"{self.table.source}: {asked}", settings, more)


class Mapped(Meanings):
    """A table with its part, which is all that `apply` is given."""

    def __init__(self, table: Table, part: Part) -> None:
        self.table, self.part, self.file = table, part, part.file
        self.headers = _headers(table)
        """Each column's name, as the part spells it. Case and spacing may differ in the file."""
        free = {name: place for place, name in enumerate(self.headers)}
        found = {name: free.pop(name) for name in part.columns if name in free}
        lacking = [name for name in part.columns if name not in found and name != OTHERS]
        alike = {squeezed(name): place for name, place in free.items()} if lacking else {}
        for name in lacking:
            if (place := alike.pop(squeezed(name), None)) is not None:
                found[name], self.headers[place] = place, name
        self.fields = {found[name]: own for name, own in part.columns.items() if name in found}
        self.unlisted = [place for place in range(len(table.columns)) if place not in self.fields]
        """The places of the columns that the part does not list."""
        self.lost = [name for name in lacking if name not in found and part.columns[name].means]
        """The columns that the part uses and the table lacks."""

    @cached_property
    def statuses(self) -> dict[Column, NDArray[np.int8]]:
        """Each row's `RowKind`, by each column of status."""
        return {each: each.map(self[each].kind_of, np.int8) for each in self.having("status")}

    def require_columns(self, *replaced: str) -> Self:
        """Refuse a table that has lost a column, unless flags have `replaced` its meaning."""
        if lost := [n for n in self.lost if {*self.part.columns[n].means}.isdisjoint(replaced)]:
            raise InputError(
                f"{self.table.source} has no column {listed(lost)}, which {self.part.origin} reads "
                f"under {self.file}. It has {listed(self.headers, 12)}. Export it as before, or "
                "correct the name in the mapping."
            )
        return self

    def new_status(self, column: Column, texts: list[str]) -> InputError:
        """Return the refusal of values that a saved mapping does not list."""
        return InputError(
            f"{self.table.source} has a new value under {quoted(column.name)}: {listed(texts)}. "
            f"Add it to that column's values in {self.part.origin}, as one of: {', '.join(KINDS)}."
        )

    def new_columns(self, places: Sequence[int] | None = None) -> list[str]:
        """Return a warning that names the unlisted columns, or those of them at these places."""
        new = [self.headers[place] for place in (self.unlisted if places is None else places)]
        if not new or self.part.origin is None:
            return []
        return [
            f"{self.table.source} has {'new columns' if len(new) > 1 else 'a new column'}, not "
            f"used: {listed(new, 12)}. Say in {self.part.origin} what each means, or `unused`."
        ]


def match(tables: Sequence[Table], parts: Sequence[Part]) -> Mapped:
    """Pair a file, given as its sheets, with the part whose headers it has most of."""

    def fit(pair: Mapped) -> tuple[float, bool, bool]:
        others = 0 if OTHERS in pair.part.columns else len(pair.unlisted)
        likeness = len(pair.fields) / max(1, len(pair.part.columns) + others)
        return likeness, not pair.lost, pair.table.sheet == pair.part.sheet

    pairs = sorted((Mapped(table, part) for table in tables for part in parts), key=fit)
    named = [pair for pair in pairs if pair.part.sheet and pair.table.sheet == pair.part.sheet]
    *rivals, best = [pair for pair in named if not pair.lost] or pairs
    table, part = best.table, best.part
    if twins := [each for each in rivals if fit(each) == fit(best) and each.table is not table]:
        raise part.broken(
            "sheet", f"{table.source} and {twins[0].table.source} both fit. Name the one to read."
        )
    if table.separator and part.separator not in (None, table.separator):
        # Whatever saved it in another dialect may have changed its numbers too.
        warning = (
            f"{table.source} is separated by {quoted(table.separator)}, so the separator and the "
            f"decimal mark of {part.origin} are not used."
        )
        table = replace(table, warnings=(*table.warnings, warning))
        best = Mapped(table, replace(part, separator=table.separator, decimal=None))
    return best
