"""Single purchases, as a transaction log records them."""

from dataclasses import dataclass

from newsvendor_cli.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Purchases:
    """One entry per client who bought something, net of returns, in any order."""

    item: Ints
    """The row in the panel."""
    period: Ints
    """The column in the panel."""
    quantity: Floats
