"""The ordering rules by name. Nothing here loads NumPy, so that `--help` can list them at once."""

from typing import Literal, NamedTuple

REORDER = "reorder"
"""The recommended orders, under the run's own model."""
ACTUAL = "actual"
"""The orders that the user really placed."""

Meaning = Literal["PERIODS", "LEVEL", "UNITS", "CAP", "MIN", "MAX"]


class Rule(NamedTuple):
    where: str
    """Its module in this package, and its class."""
    words: str
    """What pages call it. Its first number is `{0}`, or `{periods[0]}`, or `{percents[0]}`."""
    numbers: tuple[Meaning, ...] = ()
    """What follows its name, between colons. The class takes them in this order."""
    last_is_optional: str = ""
    """If the last number may be left out: the words that are added when it is given."""

    def takes(self, count: int) -> bool:
        """Say whether so many numbers may follow its name."""
        return 0 <= len(self.numbers) - count <= bool(self.last_is_optional)


RULES = {
    "cover": Rule(
        "policy.Cover",
        "keeping {periods[0]} of average sales",
        ("PERIODS", "PERIODS"),
        " in each store, and {periods[1]} in the warehouse",
    ),
    "order-up-to": Rule(
        "policy.OrderUpTo", "stocking enough {percents[0]} of the time", ("LEVEL",)
    ),
    "base-stock": Rule(
        "policy.BaseStock", "ordering up to {0:g}", ("UNITS", "CAP"), ", at most {1:g} at a time"
    ),
    "min-max": Rule("policy.MinMax", "ordering up to {1:g} at or below {0:g}", ("MIN", "MAX")),
    "levels": Rule("policy.MinMax", "the item file's minimum and maximum"),
}
"""`backtest`, `replay` and `replicate` all take these."""


def usage(kind: str) -> str:
    """Return how a rule is typed, such as `cover:PERIODS`."""
    rule = RULES[kind]
    if rule.last_is_optional:
        return ":".join((kind, *rule.numbers[:-1])) + f"[:{rule.numbers[-1]}]"
    return ":".join((kind, *rule.numbers))


def parsed(name: str) -> tuple[str, list[float]]:
    """Split a checked name such as `cover:4` into its kind and its numbers."""
    kind, *numbers = name.split(":")
    return kind, [float(number) for number in numbers]
