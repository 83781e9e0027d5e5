"""Plain numbers that stand for dates: 20240131, 202401, spreadsheet serials and Unix times."""

import numpy as np

from newsvendor_cli.catalogue.timeline import DAY
from newsvendor_cli.core.arrays import Floats, Ints
from newsvendor_cli.files.tables.date_spelling import Grain, day_number, in_year

UNKNOWN = np.iinfo(np.int64).min
"""The moment of a cell that is blank or no date."""

_SERIAL_EPOCH = 25_569


def from_numbers(numbers: Floats, weeks: bool) -> tuple[Grain, Ints]:
    """The moments, in seconds, that most of these numbers suggest. Period n is day n."""
    known = numbers[np.isfinite(numbers)]
    usual = np.sort(known)[(len(known) - 1) // 2] if len(known) else 0
    if 20_000 <= usual < 80_000:
        return "day", _seconds((numbers - _SERIAL_EPOCH) * DAY)
    if 1.9e13 <= usual < 2.2e13:
        day, clock = np.divmod(numbers, 1e6)
        seconds = clock // 1e4 * 3600 + clock // 100 % 100 * 60 + clock % 100
        return "day", _seconds(_each(day, "day") * DAY + seconds)
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 <= usual / per_second < 4e9:
            return "day", _seconds(np.floor(numbers / per_second))
    whole = np.where(numbers == np.floor(numbers), numbers, np.nan)
    if 19_000_101 <= usual < 22_000_000:
        return "day", _seconds(_each(whole, "day") * DAY)
    if 190_001 <= usual < 220_000:
        beyond_twelve = np.mean(np.unique(known) % 100 > 12) > 0.1
        grain: Grain = "week" if weeks or beyond_twelve else "month"
        return grain, _seconds(_each(whole, grain) * DAY)
    return "number", _seconds(whole * DAY)


def _each(numbers: Floats, grain: Grain) -> Floats:
    distinct, places = np.unique(np.nan_to_num(numbers, posinf=0, neginf=0), return_inverse=True)
    return np.array([_day(int(number), grain) for number in distinct], dtype=float)[places]


def _day(number: int, grain: Grain) -> int | None:
    if grain == "day":
        return day_number(number // 10_000, number // 100 % 100, number % 100)
    read = in_year(grain, *divmod(number, 100))
    return read.day_first if read else None


def _seconds(seconds: Floats) -> Ints:
    known = np.abs(seconds) < 1e15
    return np.where(known, np.rint(np.where(known, seconds, 0)).astype(np.int64), UNKNOWN)
