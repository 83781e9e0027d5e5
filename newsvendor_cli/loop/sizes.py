"""Keep work to a size that fits: cut it into chunks, or refuse it."""

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.errors import InputError


def split(rows: Ints, size: int) -> list[Ints]:
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def at_most(limit: float, amount: float, what: str, fix: str = "Ask for fewer") -> None:
    """Refuse a run that would take hours, or not fit in memory."""
    if amount > limit:
        raise InputError(f"This run has {amount:,.0f} {what}; the limit is {limit:,.0f}. {fix}.")
