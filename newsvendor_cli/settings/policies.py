"""The names of policies, such as `cover:4`, as `backtest`, `replay` and `replicate` read them."""

from dataclasses import dataclass
from typing import Any

from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.loop.registry import RULES, usage
from newsvendor_cli.settings.kinds import AMOUNT, LEVEL, POSITIVE, Number, Text

RULE_NAMES = ", ".join(map(usage, RULES))
_NUMBERS = {
    "PERIODS": POSITIVE,
    "LEVEL": LEVEL,
    "UNITS": AMOUNT,
    "CAP": POSITIVE,
    "MIN": Number(low=-1e15),
    "MAX": AMOUNT,
}
_EXAMPLES = {"PERIODS": "4", "LEVEL": "0.9", "UNITS": "20", "CAP": "6", "MIN": "5", "MAX": "20"}


def names_code(entry: object) -> bool:
    """Say whether this is the name of a user's function, as in `rules.py:mine`."""
    return isinstance(entry, str) and ".py:" in entry.lower()


@dataclass(frozen=True)
class PolicyName:
    """A rule with its numbers, a model's name, or one of the names that only this command has."""

    own_names: tuple[str, ...] = ()
    takes_functions: bool = False

    metavar = "NAME"

    def read(self, key: str, value: Any) -> Any:
        if self.takes_functions and (callable(value) or names_code(value)):
            return value if callable(value) else value.strip()
        kind, *typed = (part.strip() for part in Text().read(key, value).lower().split(":"))
        kind, plain = kind.replace("_", "-").replace(" ", "-"), [*self.own_names, *MODELS]
        if kind in plain and not typed:
            return kind
        if kind in RULES and RULES[kind].takes(len(typed)):
            numbers = [
                _NUMBERS[meaning].read(f"the number after {kind}", number)
                for meaning, number in zip(RULES[kind].numbers, typed, strict=False)
            ]
            if kind == "min-max" and numbers[0] > numbers[1]:
                raise InputError(
                    f"{key} cannot be {quoted(value)}: its minimum is above its maximum. "
                    "Give the smaller number first."
                )
            return ":".join([kind, *(f"{number:.15g}" for number in numbers)])
        hint = nearest(kind, [*plain, *RULES])
        if kind in RULES:
            example = ":".join([kind, *(_EXAMPLES[each] for each in RULES[kind].numbers)])
            hint = f" Write it as in {example}."
        choices = ", ".join(dict.fromkeys([*self.own_names, RULE_NAMES, *MODELS]))
        raise InputError(f"{key} cannot be {quoted(value)}.{hint} Choose from {choices}.")
