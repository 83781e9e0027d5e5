"""What each model and policy is, in words that need no statistics."""

from newsvendor_cli.errors import counted
from newsvendor_cli.loop.registry import ACTUAL, REORDER, RULES, parsed

_MODELS = {
    "adaptive": "each item's recent sales and the calendar",
    "poisson": "the average so far, with a margin for how little is known",
    "negative-binomial": "the average so far, with a margin for lumpy sales",
    "normal": "the average so far, with a margin for a bell curve",
    "exponential": "the average so far, with a wide margin",
    "compound": "customers and their basket sizes so far",
    "classical": "the average so far, with a margin for chance",
    "classical-normal": "the average so far, with the textbook's safety stock",
    "empirical": "what would have been enough in the past",
    "sba": "the usual average for slow movers (Syntetos–Boylan)",
}
_SEASONS = {
    "day": "the same weekday in the last four weeks",
    "week": "the same week in the last four years",
    "month": "the same month in the last four years",
}


def called(name: str, period: str) -> str:
    """Name a model or a policy within a sentence. `period` is what one period is called."""
    kind, numbers = parsed(name)
    if kind in RULES:
        periods = [counted(number, period) for number in numbers]
        percents = [f"{100 * number:g}%" for number in numbers]
        rule = RULES[kind]
        words = rule.words + rule.last_is_optional * (len(numbers) == len(rule.numbers))
        return words.format(*numbers, periods=periods, percents=percents)
    if name in (ACTUAL, REORDER):
        return "your own orders" if name == ACTUAL else "the recommended orders"
    if name == "seasonal":
        return f"ordering by {_SEASONS.get(period, 'the same point of earlier seasons')}"
    return f"ordering by {_MODELS[name]}" if name in _MODELS else f"the {name} method"


def ours_called(name: str, period: str) -> str:
    """Name the policy whose savings lead. The default model's orders are the recommended ones."""
    return called(REORDER if name == "adaptive" else name, period)
