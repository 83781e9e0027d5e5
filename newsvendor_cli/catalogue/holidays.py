"""A region's holidays, from the `holidays` package, in the form that a model can learn from.

The package names one holiday in several ways, and lists only the public ones. Here each holiday
has one name, the days off in place of a holiday are one holiday of their own, and the days of
Easter are always present.
"""

import re
from collections import defaultdict
from datetime import date, timedelta

import numpy as np

from newsvendor_cli.core.panel import Holiday
from newsvendor_cli.errors import InputError, quoted

IN_LIEU = "a day off in place of a holiday"
"""The name of all the days that the package gives as observed or substituted."""

_YEARS_AHEAD = 12
_ESTIMATED = re.compile(r" \(estimated\)")
_SUBSTITUTED = "(substituted from"
_DAYS_FROM_EASTER = {"Good Friday": -2, "Easter Sunday": 0, "Easter Monday": 1}


def holidays_of(region: str, first: int, last: int) -> tuple[tuple[Holiday, ...], list[str]]:
    """The holidays of a region such as DE or US-CA, around and well beyond a history; and warnings.

    `first` and `last` are the history's first and last day, in days since 1970-01-01.
    """
    start, end = np.array([first, last], "datetime64[D]").astype("datetime64[Y]").astype(int) + 1970
    years = range(max(start - 1, 1), min(end + _YEARS_AHEAD, 9999))
    listed = _listing(region, years, observed=True)
    # A name that appears only when observed days are asked for is that of a day in lieu.
    own_names = {name for _, name in _listing(region, years, observed=False)}

    public = defaultdict(set)
    for day, name in listed:
        if name in own_names and _SUBSTITUTED not in name:
            public[name].add(day)
    public_days = set().union(*public.values())
    days_off = {day for day, _ in listed}

    others = {IN_LIEU: days_off - public_days}
    sundays = _easter_sundays(years, public_days)
    for name, offset in _DAYS_FROM_EASTER.items():
        days = {sunday + timedelta(offset) for sunday in sundays}
        if name not in public and len(days & public_days) <= len(days) / 2:
            others[name] = days
    found = tuple(
        Holiday(name, np.array(sorted(days), "datetime64[D]").astype(np.int64), name in public)
        for name, days in [*sorted(public.items()), *others.items()]
        if days
    )
    if any(first <= (day - date(1970, 1, 1)).days <= last + 366 for day in public_days):
        return found, []
    return found, [
        f"The holidays package lists no public holidays for {quoted(region)} in these years, so "
        "only Easter is learnt. Give the days that matter as a column of --calendar."
    ]


def _listing(region: str, years: range, *, observed: bool) -> list[tuple[date, str]]:
    """Each day with each of its names in English. An estimated date is the same holiday."""
    import holidays

    country, _, part = re.sub(r"[_ /]", "-", region.strip()).partition("-")
    country, how = country.upper(), "Give an ISO 3166 code, such as DE, GB-ENG or US-CA."
    try:
        if not re.fullmatch("[A-Z]{2,3}", country):
            raise NotImplementedError
        parts = holidays.country_holidays(country).subdivisions
    except NotImplementedError as error:
        raise InputError(f"holidays: there is no country {quoted(region)}. {how}") from error
    named = {name.upper(): name for name in parts}
    if part and part.upper() not in named:
        known = f"Its regions are {', '.join(parts)}." if parts else "It has no regions."
        raise InputError(f"holidays: {country} has no region {quoted(part)}. {known}")
    found = holidays.country_holidays(
        country, named.get(part.upper()), years, observed=observed, language="en_US"
    )
    return [(day, _ESTIMATED.sub("", name)) for day in found for name in found.get_list(day)]


def _easter_sundays(years: range, public_days: set[date]) -> list[date]:
    """Easter by the Western or the Orthodox reckoning, whichever the public holidays follow."""
    from dateutil.easter import EASTER_ORTHODOX, EASTER_WESTERN, easter

    def days_kept(sundays: list[date]) -> int:
        offsets = _DAYS_FROM_EASTER.values()
        return len(public_days & {day + timedelta(offset) for day in sundays for offset in offsets})

    western = [easter(year, EASTER_WESTERN) for year in years]
    orthodox = [easter(year, EASTER_ORTHODOX) for year in years]
    christmas_in_january = all(date(year, 1, 7) in public_days for year in years)
    # Holidays in early May meet the Orthodox Easter now and then, but not every year.
    keeps_orthodox = days_kept(orthodox) > max(days_kept(western), len(years) - 1)
    return orthodox if christmas_in_january or keeps_orthodox else western
