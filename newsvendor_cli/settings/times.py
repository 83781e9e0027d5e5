"""The kinds of setting that speak of time: durations, weekdays, days and spans of days."""

import re
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, Literal

from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.settings.kinds import Number, Text, is_sequence

if TYPE_CHECKING:
    from newsvendor_cli.core.calendar import Calendar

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
