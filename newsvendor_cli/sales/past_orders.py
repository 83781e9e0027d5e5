"""What a file of the user's own past orders covers."""

from dataclasses import dataclass

from newsvendor_cli.core.arrays import Mask


@dataclass(frozen=True)
class OrderCoverage:
    """The dates and items that a file of past orders speaks for.

    Days are on the scale of the calendar of the sales, whose `label` writes them as text.
    """

    source: str
    """What messages call the file."""
    first_day: int
    """The date of its earliest row, whichever item that is for."""
    last_day: int
    """The date of its latest row. Where its rows are weeks or months, the last day of that one."""
    listed: Mask
    """Whether each item of the catalogue has a row at any date, even one that orders nothing."""
    unmatched: tuple[str, ...]
    """Its codes that match no item, in the file's order. Commas join the parts of a key."""
