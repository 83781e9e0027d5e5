"""The ordering rules by name. Nothing here loads NumPy, so that `--help` can list them at once."""

from importlib import import_module
from typing import TYPE_CHECKING, Literal, NamedTuple

if TYPE_CHECKING:
    from newsvendor_cli.loop.policy import Policy

REORDER = "reorder"
"""The recommended orders, under the run's own model."""
ACTUAL = "actual"
"""The orders that the user really placed."""


class Rule(NamedTuple):
    where: str
    """Its module in this package, and its class."""
    words: str
    """What pages call it. Its first number is `{0}`, or `{periods[0]}`, or `{percents[0]}`."""
    numbers: tuple[Literal["PERIODS", "LEVEL", "UNITS"], ...] = ()
    """What follows its name, between colons. The class takes them in this order."""


RULES = {
    "cover": Rule("rules.Cover", "keeping {periods[0]} of average sales", ("PERIODS",)),
    "order-up-to": Rule("rules.OrderUpTo", "stocking enough {percents[0]} of the time", ("LEVEL",)),
    "levels": Rule("rules.Levels", "the item file's minimum and maximum"),
}
"""`backtest`, `replay` and `replicate` all take these."""


def usage(kind: str) -> str:
    """Return how a rule is typed, such as `cover:PERIODS`."""
    return ":".join((kind, *RULES[kind].numbers))


def parsed(name: str) -> tuple[str, list[float]]:
    """Split a checked name such as `cover:4` into its kind and its numbers."""
    kind, *numbers = name.split(":")
    return kind, [float(number) for number in numbers]


def rule_class(kind: str) -> "type[Policy]":
    module, _, attribute = RULES[kind].where.rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), attribute)
