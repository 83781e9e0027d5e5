"""Item codes: filling their gaps, telling them apart, and matching them between files."""

import fnmatch
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.errors import InputError, counted, flag, listed, quoted
from newsvendor_cli.read.apply.reports import IS_TOTAL
from newsvendor_cli.read.cells.groups import all_blank, any_matches, combined, first_rows, firsts
from newsvendor_cli.read.cells.table import (
    UNCALCULATED,
    Column,
    Faults,
    Table,
    described,
    from_arrow,
    from_cells,
)
from newsvendor_cli.read.mapping import Mapped, ReadOptions, RowKind
from newsvendor_cli.read.meanings import UNITS
from newsvendor_cli.read.words import loosely
from newsvendor_cli.settings.columns import general_key

ONLY_ITEM = "all"
"""The code of the item in a file that names none."""
_BROKEN = rf"^({UNCALCULATED}|#REF!|#VALUE!|#NAME\?)$"
_ROUNDED = r"^\d([.,]\d+)?E\+[12]\d$"
"""How a spreadsheet writes a long code that it has taken for a number."""
_CODE_AND_NAME = r"^\[(.+?)\] .*$"


class Keys(NamedTuple):
    frame: pd.DataFrame
    """A row per item, in order of first appearance, each spelt as it was then."""
    item: Ints
    """For each row of the table, its row in the frame."""


def read_keys(columns: Sequence[Column], ignore_case: bool) -> Keys:
    item = _identities(columns, ignore_case)
    first = first_rows(item)
    names: list[str] = []
    for column in columns:
        name = column.name or "item"
        names.append(f"{name}_{len(names) + 1}" if name in names else name)
    texts = [column.text.take(column.codes[first]) for column in columns]
    return Keys(pa.table(texts, names=names).to_pandas(), item.astype(np.int32))


def one_item(rows: int, code: str = ONLY_ITEM) -> Column:
    return Column("item", pa.array([code], pa.large_string()), np.zeros(rows, dtype=np.uint8))


def find_keys(wanted: pd.DataFrame, among: pd.DataFrame, ignore_case: bool) -> Ints:
    """Return the first row in `among` that has each wanted key, or -1. Columns pair in order."""
    pairs = zip(text_arrays(among), text_arrays(wanted), strict=True)
    joined = [from_arrow("", pa.concat_arrays(pair)) for pair in pairs]
    found = firsts(_identities(joined, ignore_case))[len(among) :]
    return np.where(found < len(among), found, -1)


def excluded(
    columns: Sequence[Column], patterns: Sequence[str], ignore_case: bool
) -> dict[str, Mask]:
    """Return for each shell-style pattern the rows in which any key column fits it."""

    def rows_of(pattern: str) -> Mask:
        either = f"{fnmatch.translate(pattern)}|{re.escape(pattern)}\\Z"
        fits = re.compile(either, re.IGNORECASE if ignore_case else 0).match
        return np.any(
            [each.distinct.map(lambda text: bool(fits(text))) for each in columns], axis=0
        )

    return {pattern: rows_of(pattern) for pattern in patterns}


def case_warning(keys: pd.DataFrame) -> tuple[str, ...]:
    """Return a warning if some codes differ only in case, in width or by a last full stop."""
    texts = text_arrays(keys)
    plain = [pc.utf8_rtrim(_normalised(text, "NFKC"), ".") for text in texts]
    if plain == texts and all(text in (pc.utf8_upper(text), pc.utf8_lower(text)) for text in texts):
        return ()
    folded = _identities([from_arrow("", text) for text in plain], ignore_case=True)
    twins = np.flatnonzero(np.bincount(folded) > 1)
    if not len(twins):
        return ()
    one, other = (shown(keys, row) for row in np.flatnonzero(folded == twins[0])[:2])
    fix = (
        "--ignore-case merges them"
        if one.lower() == other.lower()
        else "If they are one, correct it"
    )
    count = counted(len(twins), "such code")
    return (f"Codes such as {one} and {other} are kept apart ({count}). {fix}.",)


def _normalised(text: pa.Array, form: str) -> pa.Array:
    return text if pc.all(pc.string_is_ascii(text)).as_py() else pc.utf8_normalize(text, form)


def in_one_spelling(labels: pd.Series) -> pd.Series:
    """Write the labels that differ only in case or spacing as the first of them is written."""
    first: dict[str, str] = {}
    spellings = {text: first.setdefault(loosely(text), text) for text in labels.unique()}
    return labels if len(first) == len(spellings) else labels.map(spellings).astype(labels.dtype)


def shown(keys: pd.DataFrame, row: int) -> str:
    return quoted(" / ".join(keys.iloc[row]))


def text_arrays(keys: pd.DataFrame) -> list[pa.Array]:
    arrays = [pa.array(series, pa.large_string()) for _, series in keys.items()]
    return [a.combine_chunks() if isinstance(a, pa.ChunkedArray) else a for a in arrays]


def _identities(columns: Sequence[Column], ignore_case: bool) -> Ints:
    """An accent is the same whether it is stored with its letter or after it."""
    parts = []
    for column in columns:
        text = _normalised(plain := column.distinct.text, "NFD")
        text = pc.utf8_lower(text) if ignore_case else text
        codes = column.distinct.codes
        parts.append(codes if text is plain else text.dictionary_encode().indices.to_numpy()[codes])
    return combined(parts)


def nameless(products: Sequence[Column]) -> Mask:
    """Return the rows that name no item in any of these columns."""
    return all_blank(products) | any_matches(products, _BROKEN)


def check_codes(products: Sequence[Column], rows: Mask, faults: Faults) -> None:
    """Add a fault for each of the rows that names no item, or whose code has lost its digits."""
    faults.add(products[-1], rows & nameless(products), "names no item")
    for column in products:
        rounded, fix = rows & column.matches(_ROUNDED), "Export the codes as text"
        faults.add(column, rounded, "is a code that a spreadsheet has rounded", fix)


# The rows of another file, as items of the sales


@dataclass(frozen=True)
class Lookup:
    """Which item, and perhaps which moment, each row of a table is about.

    A row with only part of the key, such as the product, is about it in every store.
    """

    table: Table
    columns: Mapping[str, Column]
    """Its key, under the names that the sales give it; none where a row is about every item."""
    kept: Mask
    keys: pd.DataFrame
    """The catalogue's."""
    ignore_case: bool = False
    later: Mask | np.bool_ = np.False_
    """The rows that lie beyond the history."""
    moments: Ints | None = None
    sold: Mask | None = None
    """Of a long table or log, the rows that record a sale or a return."""
    units: Floats | None = None
    """Of a long table or log, each row's units as they count: negative for a return."""

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero(self.kept)

    @cached_property
    def own(self) -> Keys:
        """The table's own keys, and the one that each of `rows` has."""
        columns = list(self.columns.values()) or [one_item(len(self.table))]
        return read_keys([column.take(self.rows) for column in columns], self.ignore_case)

    @cached_property
    def owner(self) -> Ints:
        """Each row's place among the table's own keys, or -1 if it is not kept."""
        owner = np.full(len(self.table), -1)
        owner[self.rows] = self.own.item
        return owner

    @cached_property
    def entry(self) -> Ints:
        """Each item's place among the table's own keys, or -1."""
        if not self.columns:
            return np.zeros(len(self.keys), dtype=np.int64)
        return find_keys(self.keys[list(self.columns)], self.own.frame, self.ignore_case)

    @property
    def unmatched(self) -> pd.DataFrame:
        """Those of the table's own keys that are no item's."""
        return self.own.frame[np.bincount(self.entry + 1, None, len(self.own.frame) + 1)[1:] == 0]

    def require_shared(self, file: str) -> None:
        """Refuse a table that has no row for any of the items. `file` is its setting."""
        if not len(self.rows) or (self.entry < 0).all():
            raise InputError(
                f"{flag(file)}: {self.table.source} shares no item with the sales, and has "
                f"{some_codes(self.unmatched) or 'none'}. Give both files the same codes."
            )

    @cached_property
    def gaps(self) -> dict[str, Mask]:
        """The rows that leave a part of the key blank, by that part, unless the sales do too."""
        blank = {name: column.blank & self.kept for name, column in self.columns.items()}
        return {n: rows for n, rows in blank.items() if rows.any() and all(self.keys[n] != "")}

    def filled_in(self) -> "Lookup":
        """Repeat each row with `gaps` for all the items that it fits."""
        keys, names = self.keys, [*self.columns]
        if not (gaps := self.gaps):
            return self
        own = pd.DataFrame({n: c.strings() for n, c in self.columns.items()}).reset_index(names=0)
        items, fitting = keys[names].drop_duplicates(), [own[:0]]
        for are_blank, rows in own.groupby([*gaps.values()]):
            if blank := [*compress(gaps, are_blank)]:
                how = "inner" if len(blank) < len(names) else "cross"
                fitting.append(rows.drop(columns=blank).merge(items, how=how))
        found = pd.concat(fitting)
        found = pd.concat([own.drop(found[0]), found]).sort_values(0, kind="stable")
        rows, moments = found[0].to_numpy(), self.moments
        return replace(
            self,
            table=self.table.take(rows),
            columns={n: from_cells(c.name, found[n].tolist()) for n, c in self.columns.items()},
            kept=self.kept[rows],
            moments=None if moments is None else moments[rows],
        )

    def spread(self, by_key: np.ndarray, gap: object = np.nan) -> np.ndarray:
        """An array with a row for each of the table's own keys, as one with a row for each item."""
        return np.concatenate([by_key, np.full((1, *by_key.shape[1:]), gap)])[self.entry]

    def sums(self, units: np.ndarray) -> np.ndarray:
        """Each item's sum over its rows, or NaN if they are all NaN."""
        filled = self.kept & ~np.isnan(units)
        return self.spread(sums_by(self.owner[filled], units[filled], len(self.own.frame)))

    def by_item(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return these rows once for each `item` that their `owner` stands for."""
        items = pd.DataFrame({"item": np.arange(len(self.keys)), "owner": self.entry})
        return items.merge(rows).drop(columns="owner")

    def row_of_items(self, usable: Mask, latest: bool) -> Ints:
        """The earliest or latest of each item's usable rows, or -1."""
        order = np.flatnonzero((usable & ~self.later)[self.rows])
        if self.moments is not None:
            order = order[np.argsort(self.moments[self.rows[order]], kind="stable")]
        order = order if latest else order[::-1]
        chosen = np.full(len(self.own.frame), -1)
        chosen[self.own.item[order]] = self.rows[order]
        return self.spread(chosen, -1)

    def text(self, column: Column) -> pd.Series:
        """Each item's earliest filled cell, or the empty string."""
        rows = self.row_of_items(~column.blank, latest=False)
        return column.text.take(column.codes[rows]).to_pandas().where(rows >= 0, "")


def sums_by(groups: Ints, values: Floats, count: int) -> Floats:
    """Return the sum of the values in each of `count` groups, or NaN for one that has none."""
    return np.where(np.bincount(groups, None, count), np.bincount(groups, values, count), np.nan)


def key_meanings(keys: pd.DataFrame) -> dict[str, str]:
    """Return what a mapping calls each key column of the sales: `item`, or `item_1`, `item_2`, …"""
    if keys.shape[1] == 1:
        return {keys.columns[0]: "item"}
    return {name: f"item_{number}" for number, name in enumerate(keys.columns, 1)}


def key_columns(mapped: Mapped, keys: pd.DataFrame) -> dict[str, Column]:
    """Return a table's key columns, under the names and in the spelling of the sales' `keys`."""
    return {
        name: respelt(column, keys[name], is_list=mapped.file == "items")
        for name, meaning in key_meanings(keys).items()
        for column in mapped.having(meaning)[:1]
    }


def respelt(column: Column, codes: pd.Series, is_list: bool = False) -> Column:
    """Return the column with each code that the sales lack written as they write it, if they do.

    Two spellings are of one code if they differ only in case, spacing, leading zeros or a name, as
    in `[A-12] Mug`. They are not if the sales have both, or a list of items has one row for each.
    """
    column = column.distinct
    own, theirs = column.text, code_array(codes)
    if pc.all(pc.is_in(own, theirs)).as_py():
        return column
    own_forms, their_forms = _plainest(own), _plainest(theirs)
    twin = pc.index_in(own_forms, their_forms)
    is_sure = _are_unique(their_forms)[twin.fill_null(0).to_numpy()] & ~column.blank_values
    if is_list and len(own) == len(column):
        is_sure &= _are_unique(own_forms)
    if not pc.any(pc.starts_with(theirs, "[")).as_py():
        own = pc.replace_substring_regex(own, _CODE_AND_NAME, r"\1")
    spelt = pc.coalesce(theirs.take(pc.if_else(is_sure, twin, None)), own)
    return Column(column.name, spelt, column.codes)


def code_array(codes: pd.Series) -> pa.Array:
    """Return each of the codes once."""
    return pc.unique(pa.array(codes, pa.large_string()))


def _plainest(codes: pa.Array) -> pa.Array:
    codes = pc.replace_substring_regex(_normalised(codes, "NFKD"), _CODE_AND_NAME, r"\1")
    codes = pc.replace_substring_regex(pc.utf8_lower(codes), r"[\s\pZ]", "")
    return pc.replace_substring_regex(codes, r"^0+(\d+)$", r"\1")


def _are_unique(texts: pa.Array) -> Mask:
    codes = texts.dictionary_encode().indices.to_numpy()
    return np.bincount(codes)[codes] == 1


def like_rows(keys: pd.DataFrame, like: pd.Series, *, ignore_case: bool) -> Ints:
    """Return the row that each item's `like` names, or -1 where it is blank.

    It is a whole key joined by commas, or one part of it: a product in the same store, say.
    """
    rows, asked = np.full(len(keys), -1), np.flatnonzero(like != "")
    whole = keys.iloc[:, 0].str.cat([keys[name] for name in keys.columns[1:]], ",").to_frame()
    rows[asked] = find_keys(like.iloc[asked].to_frame(), whole, ignore_case)
    for column in reversed(keys.columns):
        if len(asked := asked[rows[asked] < 0]):
            rows[asked] = find_keys(keys.assign(**{column: like}).iloc[asked], keys, ignore_case)
    for row in asked[rows[asked] < 0][:1]:
        raise InputError(
            f"The item {quoted(','.join(keys.iloc[row]))} is like {quoted(like.iloc[row])}, but "
            "there is no such item. Give a code of the sales, and any store of the new item."
        )
    return np.where(rows == np.arange(len(keys)), -1, rows)


def only_in(where: str, keys: pd.DataFrame) -> list[str]:
    """Return a warning that these items are only in one place, if there are any."""
    count = "1 item is" if len(keys) == 1 else f"{len(keys):,} items are"
    return [f"{count} only in {where}: {some_codes(keys)}."] if len(keys) else []


def some_codes(keys: pd.DataFrame) -> str:
    """Return the first few of these items, as a message shows them."""
    codes = (quoted(",".join(key)) for key in keys.head().itertuples(index=False))
    return listed(codes, 5, len(keys))


def keyed_rows(
    mapped: Mapped, keys: pd.DataFrame, place: str | None, options: ReadOptions
) -> Lookup:
    """Return the rows that are about an item, with their keys as the sales would spell them."""
    table, columns = _places_down(mapped, keys) or (mapped.table, key_columns(mapped, keys))
    mapped, faults = Mapped(table, mapped.part), Faults(table)
    key = list(columns.values()) or [one_item(len(table))]
    # A blank place or size still leaves an item. Of the other parts, the product has most codes.
    product = max(key, key=lambda part: (part is not columns.get(place or ""), len(part.values)))
    may_be_blank = len(key) > 1 and any((keys[name] == "").any() for name in columns)
    uncoded = all_blank(key if may_be_blank else [product]) | product.matches(r"^#[A-Z]+[!?]$")

    totals = uncoded & table.columns[0].matches(IS_TOTAL)
    for name, column in columns.items():
        if (labelled := column.matches(IS_TOTAL)).any():
            totals |= labelled & (not keys[name].str.match(IS_TOTAL, case=False).any())
    totals |= any_matches(mapped.having("place", "lot"), IS_TOTAL)
    for kinds in mapped.statuses.values():
        totals |= kinds == RowKind.TOTAL
    unwanted = excluded(key, options.exclude, options.ignore_case).values()
    kept = ~totals & ~np.any([*unwanted], axis=0)

    check_codes([product], kept & (~uncoded | product.matches(UNCALCULATED)), faults)
    faults.refuse()
    if (uncoded := uncoded & kept).all():
        raise InputError(
            f"{table.source} has no codes under {described(key)}. "
            "Name its key column with --column item=NAME."
        )
    skipped, warnings = [*table.skipped], [*table.warnings]
    skipped += [counted(int(totals.sum()), "totals row")] if totals.any() else []
    skipped += [f"{counted(int(uncoded.sum()), 'row')} with no code"] if uncoded.any() else []
    for column in mapped.having("initial_stock", "on_order") if uncoded.any() else ():
        if (lost := uncoded & column.matches("[1-9]")).any():
            warnings.append(
                f"{table.source}: left out {counted(int(lost.sum()), 'row')} with no code but with "
                f"units under {quoted(column.name)}, such as row {table.rows[lost.argmax()]}."
            )
    table = replace(table, skipped=tuple(skipped), warnings=tuple(warnings))
    return Lookup(table, columns, kept & ~uncoded, keys, options.ignore_case)


def counting_units(mapped: Mapped) -> list[Column]:
    """Return the columns of units that are in one place, and so hold for no other."""
    meanings = {*UNITS, "reserved", "unsellable", "available", "overdue", "fixed_order"}
    return [c for c in mapped.table.columns if meanings & {*map(general_key, mapped[c].means)}]


def _places_down(mapped: Mapped, keys: pd.DataFrame) -> tuple[Table, dict[str, Column]] | None:
    """Where each place's stock has a column, return a row for each product and place, and its key.

    A row has only its own place's cell. A blank makes no row, unless the product sells there.
    """
    table, stock = mapped.table, {*mapped.places("initial_stock")}
    for name, meaning in key_meanings(keys).items():
        if not (across := sorted(stock.intersection(mapped.places(meaning)))):
            continue
        for other in counting_units(mapped):
            if mapped.place[other] not in across and other.matches("[1-9]").any():
                asked = f"{quoted(other.name)} does not say for which {name} it is."
                answer = {"it can be left out": [f"{mapped[other].means[0]}=none"]}
                raise mapped.ask(asked, answer, f"Otherwise give each {name} its own rows.")
        headed = respelt(from_cells(name, [table.columns[i].name for i in across]), keys[name])
        places = from_cells(name, [*headed.cells(), *sorted({*keys[name]} - {*headed.cells()})])
        rows, own = np.divmod(np.arange(len(table) * len(places)), len(places))
        columns = [*(table := table.take(rows)).columns]
        for turn, place in enumerate(across):
            cells = np.where(own == turn, np.array(columns[place].cells(), object), "")
            columns[place] = from_cells(columns[place].name, cells.tolist())
        key = {part: column.take(rows) for part, column in key_columns(mapped, keys).items()}
        key[name] = places.take(own)
        pairs = pd.DataFrame({part: column.strings() for part, column in key.items()})
        wanted = find_keys(pairs, keys[[*key]], False) >= 0
        wanted |= np.any([~columns[place].blank for place in across], axis=0)
        for guess in mapped.places("like", "prior_mean"):  # a new product may have no stock at all
            wanted |= ~columns[guess].blank & ~np.isin(rows, rows[wanted]) & (own < len(across))
        table = replace(table, columns=tuple(columns)).without(~wanted)
        return table, {part: column.take(wanted) for part, column in key.items()}
    return None
