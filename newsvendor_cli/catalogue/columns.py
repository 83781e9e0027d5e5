"""The columns and notes of an output table, chunk by chunk and then end to end."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.notes import Note, Notes, combinations, noted


class Labels(NamedTuple):
    """A column of text with few distinct values."""

    texts: list[str]
    which: Ints


Columns = dict[str, Floats | Labels]
"""One chunk's rows of an output table."""


class RowNotes(NamedTuple):
    """The few distinct sets of notes, as codes and texts, and which set each row has."""

    sets: list[tuple[tuple[str, str], ...]]
    which: Ints

    @classmethod
    def of(cls, notes: Notes, count: int) -> "RowNotes":
        sets, which = combinations(notes, count)
        return cls([tuple((note.code, note.text) for note in each) for each in sets], which)

    @classmethod
    def joined(cls, parts: Sequence["RowNotes"]) -> "RowNotes":
        return cls(*_renumbered(parts))

    def with_note(self, note: Note) -> "RowNotes":
        """Return these notes, with one more on the rows that it is about."""
        sets = [*self.sets, *((*each, (note.code, note.text)) for each in self.sets)]
        used, which = np.unique(self.which + len(self.sets) * note.items, return_inverse=True)
        return RowNotes([sets[place] for place in used], which)

    def having(self, code: str) -> Mask:
        return np.array([code in dict(each) for each in self.sets])[self.which]

    def of_row(self, row: int) -> dict[str, str]:
        """Its texts, by code."""
        return dict(self.sets[self.which[row]])

    @property
    def texts(self) -> pd.Index:
        return pd.Index(["; ".join(text for _, text in each) for each in self.sets]).take(
            self.which
        )

    @property
    def codes(self) -> pd.Index:
        return pd.Index([";".join(dict(each)) for each in self.sets]).take(self.which)


def item_notes(unanswered: Notes, notes: Notes, cautions: Notes, count: int) -> Notes:
    """The first reason for no order, or else the notes; then the cautions that add something."""
    blank, shown = np.zeros(count, bool), []
    for reason in unanswered:
        shown.append(reason._replace(text=f"no order: {reason.text}").only(~blank))
        blank = blank | reason.items
    shown += [note.only(~blank) for note in notes]
    for caution in cautions:
        shown.append(caution.only(~noted((n for n in shown if n.code == caution.code), count)))
    return tuple(shown)


def blanked(columns: Columns, rows: Mask) -> Columns:
    def blank(column: Floats | Labels) -> Floats | Labels:
        if isinstance(column, Labels):
            return Labels([*column.texts, ""], np.where(rows, len(column.texts), column.which))
        return np.where(rows, np.nan, column)

    return {name: blank(column) for name, column in columns.items()}


def gathered(parts: Iterable[Columns]) -> dict[str, Any]:
    """The chunks' columns, end to end."""
    chunks = list(parts)
    return {name: _joined([chunk.pop(name) for chunk in chunks]) for name in list(chunks[0])}


def _joined(parts: Sequence[Any]) -> Any:
    if not isinstance(parts[0], Labels):
        return np.concatenate(parts)
    texts, which = _renumbered(parts)
    return pd.Index(texts).take(which)


def _renumbered(parts: Iterable[tuple[Sequence[Hashable], Ints]]) -> tuple[list[Any], Ints]:
    places: dict[Hashable, int] = {}
    which = [
        np.array([places.setdefault(value, len(places)) for value in values])[chosen]
        for values, chosen in parts
    ]
    return list(places), np.concatenate(which)
