"""What a column's name says about it, by the words of `sales.toml` and `items.toml`."""

import re
import tomllib
from enum import Enum, auto
from functools import cache, lru_cache
from importlib.resources import files

from newsvendor_cli.read.cells.table import Column
from newsvendor_cli.read.words import TOTAL, folded, squeezed, words


class Role(Enum):
    CODE = auto()
    ITEM = auto()
    BARCODE = auto()
    NAME = auto()
    LABEL = auto()
    """`id` or `name`: of the item, if nothing better names it."""
    PLACE = auto()
    VARIANT = auto()
    GROUP = auto()
    SOME_CODE = auto()
    """The number of something that is not known."""

    QUANTITY = auto()
    SOME_QUANTITY = auto()
    """A name with a word for quantity among others."""
    SALES = auto()
    AMOUNT = auto()
    """Units or money."""
    RECEIVED = auto()
    """The units that a ledger takes in."""
    UNIT = auto()
    """Of measure."""

    DATE = auto()
    RECORDED = auto()
    """When the record was made."""
    SOME_DATE = auto()
    LATER_DATE = auto()
    """Of shipping, payment or the like."""
    TIME = auto()
    DAY = auto()
    WEEK = auto()
    PERIOD = auto()
    MONTH = auto()
    QUARTER = auto()
    YEAR = auto()

    SOLD_OUT = auto()
    SOLD_OUT_AT = auto()
    """When in the period."""
    DAYS_OUT = auto()
    """How many days of the period had no stock."""
    IN_STOCK = auto()
    CLOSING_STOCK = auto()
    STOCK = auto()

    TOTAL = auto()
    REVENUE = auto()
    CONTEXT = auto()
    """Prices, weather, promotions: never sales, and never an item's name."""
    ORDER = auto()
    """The number of the order, invoice or receipt."""
    DETAIL = auto()
    """Of a transaction: customer, till, batch."""
    UNKNOWN = auto()


PRODUCT_ROLES = (Role.CODE, Role.ITEM, Role.BARCODE, Role.NAME, Role.LABEL)
UNITS_OF_TIME = (Role.DAY, Role.WEEK, Role.PERIOD, Role.MONTH, Role.QUARTER)
_SURELY_DATED = (Role.DATE, Role.RECORDED, Role.TIME, Role.DAY, Role.WEEK, Role.PERIOD)
DATED_ROLES = (*_SURELY_DATED, Role.SOME_DATE, Role.MONTH, Role.QUARTER)
"""In order of preference."""
TIME_ROLES = (*DATED_ROLES, Role.LATER_DATE, Role.YEAR)

VOCABULARY: dict[str, dict[str, str]] = {
    section: entries
    for name in ("sales.toml", "items.toml")
    for section, entries in tomllib.loads((files(__package__) / name).read_text("utf-8")).items()
}


@cache
def pattern(section: str, name: str) -> re.Pattern[str]:
    """Return an entry, which fits whole words. Compiling is slow, so it waits until needed."""

    def either(entry: str) -> str:
        joined = re.sub("<([a-z]+)>", lambda term: either(VOCABULARY["terms"][term[1]]), entry)
        return f"(?:{'|'.join(joined.split())})"

    return re.compile(rf"\b{either(VOCABULARY[section][name]).replace('_', ' ')}\b")


def entry_of(section: str, text: str) -> str | None:
    """Return the first entry of a section that is the whole of this text."""
    return next(
        (name for name in VOCABULARY[section] if pattern(section, name).fullmatch(text)), None
    )


def entry_in(section: str, text: str, only: str | None = None) -> str | None:
    """Return the first entry of a section among the words of this text, or `only` that one."""
    spaced, names = " ".join(words(text)), VOCABULARY[section] if only is None else [only]
    return next((name for name in names if pattern(section, name).search(spaced)), None)


@lru_cache(maxsize=2**17)
def role(name: str) -> Role:
    """Return what a header says that its column holds."""
    return _role(re.sub(r"\d{3,}", "0", name)) if re.search(r"[^\d\s/.:-]", name) else Role.UNKNOWN


@lru_cache(maxsize=2**17)
def _role(name: str) -> Role:
    if re.fullmatch(TOTAL, folded(name).strip(" :")):
        return Role.TOTAL
    # An export may write the path to a field, as in `Order Lines/Product/Name`.
    if path := re.fullmatch(r"(?i)(?:(?:order|invoice)[ _]?lines?\w* ?/ ?)(.*/)?(.+)", name):
        return Role.DATE if role(path[2]) is Role.DATE else role((path[1] or "") + path[2])
    # A remark in brackets, such as a unit, is no part of the name unless it is a currency.
    bare = name if {"eur", "usd"} & {*words(name)} else re.sub(r"[(\[].*?[)\]]", "", name)
    return Role[entry_of("names", squeezed(bare)) or entry_in("words", name) or "UNKNOWN"]


def named_as(column: Column, *roles: Role) -> bool:
    return role(column.name) in roles


def is_known(name: str) -> bool:
    """Whether a cell is likely to be a column's name rather than data."""
    found = role(name)
    loose = found.name in VOCABULARY["words"] and any(map(str.isdigit, name))
    return found not in (Role.UNKNOWN, Role.TOTAL) and not loose
