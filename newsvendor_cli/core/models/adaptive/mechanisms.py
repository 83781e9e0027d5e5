"""The parts of the model that can be switched off, to measure what each is worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mechanisms:
    drift: bool = True
    """Weigh short memories against long ones, instead of averaging the whole history."""
    launch: bool = True
    """Doubt the zeros before an item's first sale."""
    capping: bool = True
    """Cut a freak sale down to a multiple of the item's other large sales."""
    closures: bool = True
    """Skip periods when the whole shop was shut, and foresee the regular ones."""
    cycles: bool = True
    """Weekday and yearly patterns, shared by the catalogue."""
    own_cycles: bool = True
    """Each item's departure from those patterns."""
    tide: bool = True
    """Separate the catalogue's common ups and downs from each item's own."""
    correction: bool = True
    """Correct each forecast by how similar ones fared earlier in the file."""
