"""What the tables of a catalogue are made of: keys, dates and notes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.calendar import Calendar
from newsvendor_cli.core.notes import Note, Notes, combinations
from newsvendor_cli.errors import counted, quoted


def beside(keys: pd.DataFrame, columns: Mapping[str, Iterable[object]]) -> pd.DataFrame:
    """The keys, then these columns. A key that has the name of one of them gains `_key`."""
    keys = keys.rename(columns={name: f"{name}_key" for name in columns}).reset_index(drop=True)
    return pd.concat([keys, pd.DataFrame(columns, copy=False)], axis=1)


def joined_names(keys: pd.DataFrame) -> list[str]:
    """Return each row's cells joined by commas, which is how users name an item."""
    return [",".join(key) for key in keys.to_numpy().tolist()]


def some_items(keys: pd.DataFrame, which: Mask) -> str:
    """Name the first of these items, and count the others, for a message."""
    name, others = quoted(",".join(keys.iloc[int(which.argmax())])), int(which.sum()) - 1
    return f"{name} and {counted(others, 'other item')}" if others else name


@dataclass(frozen=True)
class Timeline:
    """The periods of the sales, and today's place among them."""

    calendar: Calendar
    now: float
    """The start of today, in periods since the first one began."""

    def dates(self, times: Floats | Ints) -> pd.Index:
        """Return the days that lie so many periods from now, as text."""
        distinct, which = np.unique(times, return_inverse=True)
        days = self.calendar.day_at(self.now + distinct)
        return pd.Index([self.calendar.label(day) for day in days]).take(which)

    def times(self, days: ArrayLike) -> Floats:
        """Return the periods from now until each of these days begins."""
        days, calendar = np.asarray(days), self.calendar
        first, last = (int(calendar.time_of(day) // 1) for day in (days.min(), days.max()))
        periods = np.arange(first, last + 2)
        return np.interp(days, calendar.starts(periods), periods) - self.now

    def span(self, horizon: Floats, start: float = 0) -> str:
        """Say how long these horizons are, and which dates they take in."""
        length, longest = self.length(horizon), float(horizon.max())
        if not 0 < longest < 1e4:
            return length
        first, last = self.dates(start + np.array([0, max(longest - 1e-5, 0)]))
        return f"{length}, {first}" + ("" if first == last else f" to {last}")

    def length(self, periods: Floats | Ints) -> str:
        """Say "4 weeks" or, where they differ, "up to 4 weeks"."""
        longest = counted(float(periods.max()), self.calendar.name)
        return f"up to {longest}" if periods.min() < periods.max() else longest

    def weekdays(self, dates: Sequence[str]) -> list[str]:
        """Name the weekday of each ISO date. Months and numbered periods have none, and get ""."""
        if self.calendar.unit not in ("day", "week"):
            return [""] * len(dates)
        return [name[:3] for name in pd.DatetimeIndex(np.array(dates, "datetime64[D]")).day_name()]


class RowNotes(NamedTuple):
    """The few distinct sets of notes, as codes and texts, and which set each row has."""

    sets: list[tuple[tuple[str, str], ...]]
    which: Ints

    @classmethod
    def of(cls, notes: Notes, count: int) -> "RowNotes":
        sets, which = combinations(notes, count)
        return cls([tuple((note.code, note.text) for note in each) for each in sets], which)

    @classmethod
    def joined(cls, parts: Iterable["RowNotes"]) -> "RowNotes":
        places: dict[tuple[tuple[str, str], ...], int] = {}
        which = [
            np.array([places.setdefault(each, len(places)) for each in part.sets])[part.which]
            for part in parts
        ]
        return cls(list(places), np.concatenate(which))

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
        joined = ["; ".join(text for _, text in each) for each in self.sets]
        return pd.Index(joined).take(self.which)

    @property
    def codes(self) -> pd.Index:
        return pd.Index([";".join(dict(each)) for each in self.sets]).take(self.which)
