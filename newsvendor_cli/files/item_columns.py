"""Columns that give a setting for each item: which they are, and what their cells mean."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.layout.names import VOCABULARY
from newsvendor_cli.files.layout.units import ANSWERS
from newsvendor_cli.files.lookup import Lookup
from newsvendor_cli.files.options import ItemOptions
from newsvendor_cli.files.tables.column import Column
from newsvendor_cli.files.tables.quantities import BAD, NumberReader
from newsvendor_cli.files.tables.table import Faults, Table, listed
from newsvendor_cli.files.words import squeezed
from newsvendor_cli.settings.columns import general_key
from newsvendor_cli.settings.kinds import AMOUNT, Kind, Number, Switch, Text

_USUAL, _DOUBTFUL = (
    {name: key for key, names in VOCABULARY[section].items() for name in names.split()}
    for section in ("settings", "doubtful_settings")
)
_MONEY = (
    {"unit_profit", "unit_loss"},
    {"price", "salvage", "penalty"},
    {"service_level", "target_fill_rate"},
)
"""The ways to state what an order aims at. A cost alone is none of them."""
_INFINITE = r"^\+?(inf|infinity|∞)$"
_TIME_UNIT = "(day|week|month|period)s?$"


def _bare(name: str) -> str:
    """A header without its unit, as in `Price (€)`, `service level %` or `lead_time_days`."""
    bare = re.sub("(eur|usd|gbp|chf|percent)$", "", squeezed(re.sub(r"[(\[].*[)\]]", "", name)))
    return re.sub(f"(?<=time)(in)?{_TIME_UNIT}", "", bare)


def own_key(name: str, options: ItemOptions) -> str | None:
    """The setting that a header is the very name of."""
    bare = _bare(name)
    stem, number = bare.rstrip("0123456789"), re.sub(r"^.*\D", "", bare)
    keys = {squeezed(key.removesuffix("_N")): key for key in options.kinds}
    key = keys.get(stem, "")
    key = f"{key[:-1]}{number}" if key.endswith("_N") else "" if number else key
    return key if general_key(key) in options.kinds else None


def usual_key(name: str, options: ItemOptions) -> str | None:
    key = _USUAL.get(_bare(name))
    return key if key in options.kinds else None


@dataclass(frozen=True)
class SettingColumn:
    place: int
    strict: bool = True
    """Whether a cell that makes no sense stops the run. Otherwise it is a gap, with a warning."""


def find_settings(
    table: Table, options: ItemOptions, taken: Collection[int]
) -> tuple[dict[str, SettingColumn], list[str]]:
    """The columns that their headers show to be settings, but for the settings already `named`."""
    named = options.named
    free = {i: column.name for i, column in enumerate(table.columns) if i not in taken}
    found: dict[str, SettingColumn] = {}
    for place, name in free.items():
        if (key := own_key(name, options)) and key not in named:
            own = SettingColumn(place, strict=key not in options.lenient)
            if found.setdefault(key, own) != own and own.strict:
                raise InputError(f"{table.source} has two columns for {key}. Remove one.")
    stated = {*found, *named, *options.stated}
    ways = [way for way in _MONEY if way & stated]
    for way in _MONEY:
        if ways and way not in ways:
            stated |= way
    if len(ways) > 1 and "price" in {*found, *named}:
        stated.add("cost")
    usual = [(usual_key(name, options), place) for place, name in free.items()]
    keys = [key for key, _ in usual]
    taken_as = {k: place for k, place in usual if k and k not in stated and keys.count(k) == 1}
    said = ", ".join(f"{quoted(free[place])} as {key}" for key, place in taken_as.items())
    found |= {key: SettingColumn(place, strict=False) for key, place in taken_as.items()}
    return found, [f"{table.source}: took {said}."] if said else []


def unused(table: Table, options: ItemOptions, used: Collection[int], keys: set[str]) -> list[str]:
    """Warnings of the other columns, given the settings that have one."""
    hints = _DOUBTFUL | {squeezed(key): key for key in options.kinds}
    hints |= {name: key for name, key in _USUAL.items() if key in options.kinds}
    warnings, plain = [], []
    for name in (c.name for i, c in enumerate(table.columns) if i not in used and c.name):
        close = [hints[each] for each in get_close_matches(_bare(name), hints, n=1, cutoff=0.8)]
        if close and close[0] not in keys and close[0] in options.kinds:
            warnings.append(
                f"{table.source}: the column {quoted(name)} is ignored. If it is meant as "
                f"{close[0]}, call it that, or give --column {quoted(f'{close[0]}={name}')}."
            )
        else:
            plain.append(name)
    return warnings + ([f"{table.source}: columns not used: {listed(plain)}."] if plain else [])


@dataclass
class ItemSettings:
    """What the columns of any files say of each item's settings."""

    options: ItemOptions
    calendar: Calendar
    decimal: str | None
    columns: dict[str, Floats] = field(default_factory=dict)
    labels: dict[str, pd.Series] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def read(self, lookup: Lookup, found: Mapping[str, SettingColumn]) -> None:
        """Of an item's several rows, the latest that is filled in counts."""
        table, placed = lookup.placed.table, lookup.placed
        columns = {key: table.columns[each.place] for key, each in found.items()}
        texts = [key for key in found if isinstance(self._kind(key), Text)]
        self.labels |= {key: lookup.text(columns.pop(key), latest=True) for key in texts}
        strict = [column for key, column in columns.items() if found[key].strict]
        faults = Faults(table)
        for key, column in columns.items():
            kind, among = self._kind(key), strict if found[key].strict else [column]
            decimal = self.decimal or (None if found[key].strict else _mark(table))
            reader = NumberReader(table, among, decimal, decimal_is_hint=True)
            values = self._values(key, kind, column, reader)[column.codes]
            bad = placed.kept & ~placed.later & (values == BAD)
            if isinstance(kind, Number) and kind.infinite:
                bad &= ~column.matches(_INFINITE)
            if found[key].strict:
                problem = "is not yes or no" if isinstance(kind, Switch) else "is not a number"
                faults.add(column, bad, problem)
            else:
                if isinstance(kind, Number):
                    bad |= placed.kept & np.isfinite(values) & ~kind.allows(np.nan_to_num(values))
                self._leave_out(table, key, column, bad)
            rows = lookup.row_of_items(~np.isnan(values) & ~bad, latest=True)
            self.columns[key] = np.where(rows >= 0, values[rows], np.nan)
        faults.refuse()

    def _kind(self, key: str) -> Kind:
        return self.options.kinds.get(general_key(key), AMOUNT)

    def _leave_out(self, table: Table, key: str, column: Column, bad: Mask) -> None:
        if bad.any():
            row = int(bad.argmax())
            self.warnings.append(
                f"{table.source}: left out {counted(int(bad.sum()), 'cell')} of "
                f"{quoted(column.name)} that cannot be {key}, such as "
                f"{quoted(column.cell(row))} in row {table.rows[row]}."
            )

    def _values(self, key: str, kind: Kind, column: Column, reader: NumberReader) -> Floats:
        share = key.endswith(("_level", "_rate"))
        values = reader.values(column, percent=share)
        if share and "%" in column.name:
            values = np.where(values > 1, values / 100, values)
        if isinstance(kind, Switch):
            words = [ANSWERS.get(squeezed(text), BAD) for text in column.text.to_pylist()]
            values = np.where(values == BAD, words, values)
            return np.where(np.isin(values, (0, 1)) | np.isnan(values), values, BAD)
        if hasattr(kind, "periods"):
            unit = re.search("(day|week|month)s?$", squeezed(column.name))
            unit = None if unit and unit[1] == self.calendar.name else unit
            timed = np.flatnonzero((values == BAD) | (np.isfinite(values) & bool(unit)))
            for place in timed:
                text = column.text[place].as_py()
                text = f"{values[place]:g}{unit[1][0]}" if unit and values[place] != BAD else text
                values[place] = kind.periods(key, text, self.calendar)
            if len(timed):
                self.warnings.append(
                    f"The times under {quoted(column.name)} are rounded up to whole "
                    f"{self.calendar.name}s."
                )
        return values


def _mark(table: Table) -> str:
    """The likelier decimal mark, where no number shows it."""
    return "," if table.separator == ";" else "."
