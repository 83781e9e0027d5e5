"""The lines that tell the user what was read."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.catalogue.timeline import Timeline
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import counted


@dataclass(frozen=True)
class Account:
    """What the reader has to say about a file, whichever part of it is replayed."""

    reading: str
    """The shape and the columns, as a sentence."""
    rules: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def summary(
        self, panel: Panel, timeline: Timeline, unmatched: Floats, *rules: str
    ) -> tuple[str, ...]:
        """`unmatched` has an entry per return: the units that found no earlier sale."""
        calendar = timeline.calendar
        extent = (
            f"{counted(len(panel), 'item')} over {counted(panel.periods, calendar.name)}, "
            f"{calendar.label(timeline.first)} to {calendar.label(timeline.last)}"
        )
        ends = {"last": panel.exposure[-1], "first": panel.exposure[0]}
        parts = [f"the {end} counts as {ends[end]:.2f}" for end in sorted(ends) if ends[end] < 1]
        extent += f" ({', '.join(parts[: panel.periods])})." if parts else "."
        events = [_returns(unmatched)] if len(unmatched) else []
        if self.skipped:
            events.append(f"Skipped: {', '.join(self.skipped)}.")
        lines = (self.reading, " ".join([extent, *rules, *self.rules]), " ".join(events))
        return tuple(line for line in lines if line)


def _returns(unmatched: Floats) -> str:
    text = f"{counted(len(unmatched), 'return')} set against earlier sales"
    if not unmatched.any():
        return f"{text}."
    units = f"{unmatched.sum():,.2f}".removesuffix(".00")
    return (
        f"{text}; {np.count_nonzero(unmatched):,} left unmatched, in whole or part "
        f"({units} unit{'' if units == '1' else 's'}), and ignored."
    )
