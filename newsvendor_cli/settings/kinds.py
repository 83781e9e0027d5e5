"""The kinds of value that a setting takes. Each reads text or a Python value, and checks it."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from types import GenericAlias
from typing import TYPE_CHECKING, Any, Literal, Protocol

from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.loop.registry import RULES, usage

if TYPE_CHECKING:
    from newsvendor_cli.core.calendar import Calendar

LARGEST = 1e15
SMALLEST = 1e-15
_BLANKS = ("", "none", "null", "~", "nan", "<na>")


class Kind(Protocol):
    """A kind may also name the type that `read` `gives`, for `tools/mypy_settings.py`."""

    @property
    def metavar(self) -> str: ...

    def read(self, key: str, value: Any) -> Any:
        """The checked value. Reading that value again changes nothing."""


def is_sequence(value: object) -> bool:
    if isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) == 0:
        return False
    return isinstance(value, Iterable)


@dataclass(frozen=True)
class Number:
    low: float = 0
    high: float = LARGEST
    open_ends: bool = False
    whole: bool = False
    per_item: bool = False
    """From Python, an array with one entry per item may stand in for the number."""
    infinite: bool = False
    """Whether `inf` is allowed too, to lift a limit."""
    blank: float | None = None
    """What a blank reads as, if it is allowed."""

    @property
    def metavar(self) -> str:
        return "N" if self.whole else "X"

    @property
    def gives(self) -> Any:
        """For one item. In a batch, which only `solve` and `compare` take, it may be an array."""
        return int if self.whole else float

    @property
    def wanted(self) -> str:
        what = "a whole number" if self.whole else "a number"
        if self.infinite:
            return f"{what} above {self.low:g}, or inf"
        if self.open_ends:
            return f"{what} above {self.low:g} and below {self.high:g}"
        high = f"{self.high:,.0f}" if self.high < 1e12 else f"{self.high:g}"
        return f"{what} from {self.low:g} to {high}"

    def allows(self, x: Any) -> Any:
        """Whether a number is in range; entry by entry for an array."""
        if self.infinite:
            return x >= self.low + SMALLEST
        if self.open_ends:
            return (x >= self.low + SMALLEST) & (x < self.high)
        inside = (x >= self.low) & (x <= self.high)
        if self.whole:
            return inside & (x == x.round() if hasattr(x, "round") else x % 1 == 0)
        return inside

    def complaint(self, key: str, value: object) -> str:
        if isinstance(value, float) and 0 < value < SMALLEST and self.open_ends:
            return f"{key} is {value:g}, below the limit of {SMALLEST:g}. Use larger units"
        shown = f"{value:.15g}" if isinstance(value, float) else quoted(value)
        hint = ". Write numbers as in 1234.5" if "," in shown else ""
        return f"{key} must be {self.wanted}, not {shown}{hint}"

    def read(self, key: str, value: Any) -> Any:
        if self.per_item and is_sequence(value):
            return self._read_array(key, value)
        is_blank = self.blank is not None and str(value).strip().lower() in _BLANKS
        number = _to_float(self.blank if is_blank else value)
        if number is None or not self.allows(number):
            raise InputError(self.complaint(key, value if number is None else number) + ".")
        if not self.whole:
            return number if abs(number) > 1e-50 else 0.0  # −0, and what would underflow squared
        return int(value) if str(value).isdecimal() else int(number)

    def _read_array(self, key: str, values: Any) -> Any:
        import numpy as np

        try:
            array = np.asarray(values, dtype=np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"{key} must hold only numbers: {error}.") from error
        if array.ndim != 1 or not array.size:
            raise InputError(f"{key} must be a number, or a flat array with an entry per item.")
        if not (allowed := self.allows(array)).all():
            first = int(allowed.argmin())
            raise InputError(self.complaint(f"{key}[{first}]", float(array[first])) + ".")
        return array


def _to_float(value: Any) -> float | None:
    if isinstance(value, bool) or is_sequence(value):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return None


@dataclass(frozen=True)
class Switch:
    metavar, gives = "", bool

    def read(self, key: str, value: Any) -> bool:
        word = str(value).strip().lower()
        if word in ("1", "1.0", "true", "yes", "on"):
            return True
        if word in ("0", "0.0", "false", "no", "off"):
            return False
        raise InputError(f"{key} must be true or false (1 or 0), not {quoted(value)}.")


@dataclass(frozen=True)
class Choice:
    options: tuple[str, ...]

    gives = str

    @property
    def metavar(self) -> str:
        listed = "|".join(self.options)
        return listed if len(listed) < 30 else "NAME"

    def read(self, key: str, value: Any) -> str:
        word = str(value).strip().lower().replace("_", "-").replace(" ", "-")
        if word not in self.options:
            raise InputError(
                f"{key} cannot be {quoted(value)}.{nearest(word, self.options)} "
                f"Choose from {', '.join(self.options)}."
            )
        return word


@dataclass(frozen=True)
class Text:
    metavar: str = "TEXT"

    gives = str

    def read(self, key: str, value: Any) -> str:
        if is_sequence(value):
            raise InputError(f"{key} must be one value, not a list.")
        return str(value)


@dataclass(frozen=True)
class Place:
    """A path. From Python, a DataFrame may stand in for an input file."""

    metavar: str = "FILE"

    gives = Path

    def read(self, key: str, value: Any) -> Any:
        if hasattr(value, "columns"):
            return value
        if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value):
            raise InputError(f"{key} must be a path, not {quoted(value)}.")
        return Path(os.path.expanduser(value))  # noqa: PTH111 (Path's raises on an unknown user)


@dataclass(frozen=True)
class Target(Place):
    """A path to write to: a file with one of these endings, or with none listed, a folder."""

    endings: tuple[str, ...] = ()


@dataclass(frozen=True)
class ListOf:
    """A list, or comma-separated text. The entries of a `repeated` one may hold commas.

    The flag of either may be given several times, and its entries then add up.
    """

    entry: Kind
    most: int = 10_000_000
    repeated: bool = False

    @property
    def metavar(self) -> str:
        return self.entry.metavar if self.repeated else f"{self.entry.metavar or '0|1'},…"

    @property
    def gives(self) -> Any:
        return GenericAlias(tuple, (getattr(self.entry, "gives", Any), ...))

    def read(self, key: str, value: Any) -> tuple[Any, ...]:
        if isinstance(value, str) and not self.repeated:
            value = value.strip().removeprefix("[").removesuffix("]").removesuffix(",").split(",")
        entries = list(value) if is_sequence(value) and not hasattr(value, "columns") else [value]
        if not entries and not self.repeated:
            raise InputError(f"{key} is empty. Give at least one value.")
        if len(entries) > self.most:
            raise InputError(f"{key} has {len(entries):,} entries; the limit is {self.most:,}.")
        name = key if len(entries) == 1 else f"each entry of {key}"
        return tuple(self.entry.read(name, entry) for entry in entries)


@dataclass(frozen=True)
class Function:
    """Code of the user's: in Python the function itself, and on the command line its name."""

    metavar = "FILE.py:NAME"

    def read(self, key: str, value: Any) -> Any:
        return value if callable(value) else Text().read(key, value)


AMOUNT = Number()
POSITIVE = Number(open_ends=True)
LEVEL = Number(high=1, open_ends=True)
COLUMN = Text("NAME")
TABLE = Target(endings=(".csv", ".tsv", ".csv.gz", ".tsv.gz", ".xlsx", ".parquet"))
FIGURE = Target(endings=(".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps"))
PAGE = Target(endings=(".html", ".htm"))


def names_a_file(path: Path) -> bool:
    """Say whether this is meant as a file, and not as a folder."""
    endings = (*TABLE.endings, *FIGURE.endings, *PAGE.endings, ".gz", ".tex")
    return path.name.lower().endswith(endings) and not path.is_dir()


# Time: durations, weekdays, days and spans of days.

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_RUNS_OF_DAYS = {
    **dict.fromkeys(("daily", "day", "any", "any day", "all"), "mon-sun"),
    **dict.fromkeys(("weekday", "weekdays"), "mon-fri"),
}
MOST_PERIODS = 366
_DAYS = {"d": 1, "w": 7, "m": 365 / 12}
_DURATION = re.compile(r"(\d{1,9}(?:\.\d+)?) ?(d(?:ays?)?|w(?:eeks?)?|m(?:onths?)?)", re.I)


@dataclass(frozen=True)
class Duration(Number):
    """Periods, or a time such as `14d`, which stays text until the periods are known."""

    high: float = MOST_PERIODS
    rounding: Literal["up", "down"] = "up"
    """Which way a time is rounded, if the periods must be `whole`."""

    @property
    def gives(self) -> Any:
        return int | str if self.whole else float | str

    @property
    def metavar(self) -> str:
        return "N|14d|2w" if self.whole else "X|3d|2w"

    @property
    def wanted(self) -> str:
        return (
            f"a {'whole ' * self.whole}number of periods from {self.low:g} to {self.high:g}, "
            "or for dated sales a time such as 14d, 2w or 3m"
        )

    def read(self, key: str, value: Any) -> Any:
        if isinstance(value, str) and _DURATION.fullmatch(value.strip()):
            return value.strip()
        return super().read(key, value)

    def periods(self, key: str, text: str, calendar: "Calendar") -> float:
        """Return such a time in periods, before any rounding."""
        if not (time := _DURATION.fullmatch(text.strip())):
            raise InputError(self.complaint(key, text) + ".")
        if not calendar.dated:
            raise InputError(
                f"{key} is {quoted(text)}, but these periods have no dates. "
                "Give it as a number of periods."
            )
        return float(time[1]) * _DAYS[time[2][0].lower()] / calendar.mean_days

    def rounded(self, periods: Any) -> Any:
        """Round a number of periods, or an array of them, if they must be whole."""
        if not self.whole:
            return periods
        return -((1e-9 - periods) // 1) if self.rounding == "up" else (periods + 1e-9) // 1


@dataclass(frozen=True)
class Weekdays(Text):
    """Names of days, or runs such as Mon-Fri. It gives them as `Mon,Thu`."""

    metavar: str = "Mon,Thu"

    def read(self, key: str, value: Any) -> str:
        def number(name: str) -> int:
            named = [
                at for at, day in enumerate(WEEKDAYS) if day.startswith(name.removesuffix("s"))
            ]
            if len(name) < 2 or len(named) != 1:
                raise InputError(f"{key}: {quoted(name)} is no weekday. Write days as Mon,Thu.")
            return named[0]

        days: set[int] = set()
        text = re.sub(r"\.|^every |^each ", "", _joined(value).strip().lower())
        text = _RUNS_OF_DAYS.get(text, re.sub(r"\s*(?:[-–]|\bto\b)\s*", "-", text))
        for part in re.findall(r"[^\s,;/&+|]+", text.replace(" and ", ",")) or [text]:
            first, last = number(part.partition("-")[0]), number(part.rpartition("-")[2])
            days.update((first + day) % 7 for day in range((last - first) % 7 + 1))
        return ",".join(WEEKDAYS[day][:3].title() for day in sorted(days))


@dataclass(frozen=True)
class Day(Text):
    """An ISO date, or the number of a period."""

    metavar: str = "DATE"

    def read(self, key: str, value: Any) -> str:
        text = str(value).strip().removesuffix(" 00:00:00")
        try:
            return text if text.isdigit() and len(text) < 8 else str(date.fromisoformat(text))
        except ValueError:
            raise InputError(f"{key}: {quoted(text)} is no date. Write it as 2026-02-09.") from None


@dataclass(frozen=True)
class Spans(Text):
    """Days, and spans from one day to another. It gives them as `2026-02-09/2026-02-22,…`."""

    metavar: str = "FROM/TO"

    def read(self, key: str, value: Any) -> str:
        spans = []
        for span in filter(str.strip, re.split("[,;]", _joined(value))):
            since, _, until = span.partition("/")
            first, last = Day().read(key, since), Day().read(key, until or since)
            if (len(last), last) < (len(first), first):
                raise InputError(
                    f"{key}: {quoted(span.strip())} ends before it starts. Write {last}/{first}."
                )
            spans.append(f"{first}/{last}")
        return ",".join(spans)


def _joined(value: Any) -> str:
    return ",".join(map(str, value)) if is_sequence(value) else str(value)


# Policies, such as `cover:4`, as `backtest`, `replay` and `replicate` name them.

RULE_NAMES = ", ".join(map(usage, RULES))
_NUMBERS = {
    "PERIODS": POSITIVE,
    "LEVEL": LEVEL,
    "UNITS": AMOUNT,
    "CAP": POSITIVE,
    "MIN": Number(low=-1e15),
    "MAX": AMOUNT,
}
_EXAMPLES = {"PERIODS": "4", "LEVEL": "0.9", "UNITS": "20", "CAP": "6", "MIN": "5", "MAX": "20"}


def names_code(entry: object) -> bool:
    """Say whether this is the name of a user's function, as in `rules.py:mine`."""
    return isinstance(entry, str) and ".py:" in entry.lower()


@dataclass(frozen=True)
class PolicyName:
    """A rule with its numbers, a model's name, or one of the names that only this command has."""

    own_names: tuple[str, ...] = ()
    takes_functions: bool = False

    metavar = "NAME"

    def read(self, key: str, value: Any) -> Any:
        if self.takes_functions and (callable(value) or names_code(value)):
            return value if callable(value) else value.strip()
        kind, *typed = (part.strip() for part in Text().read(key, value).lower().split(":"))
        kind, plain = kind.replace("_", "-").replace(" ", "-"), [*self.own_names, *MODELS]
        if kind in plain and not typed:
            return kind
        if kind in RULES and RULES[kind].takes(len(typed)):
            numbers = [
                _NUMBERS[meaning].read(f"the number after {kind}", number)
                for meaning, number in zip(RULES[kind].numbers, typed, strict=False)
            ]
            if kind == "min-max" and numbers[0] > numbers[1]:
                raise InputError(
                    f"{key} cannot be {quoted(value)}: its minimum is above its maximum. "
                    "Give the smaller number first."
                )
            return ":".join([kind, *(f"{number:.15g}" for number in numbers)])
        hint = nearest(kind, [*plain, *RULES])
        if kind in RULES:
            example = ":".join([kind, *(_EXAMPLES[each] for each in RULES[kind].numbers)])
            hint = f" Write it as in {example}."
        choices = ", ".join(dict.fromkeys([*self.own_names, RULE_NAMES, *MODELS]))
        raise InputError(f"{key} cannot be {quoted(value)}.{hint} Choose from {choices}.")
