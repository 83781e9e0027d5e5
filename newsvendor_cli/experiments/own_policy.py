"""A function of the user's, from one history to an order, as a policy."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from newsvendor_cli.core.arrays import floats
from newsvendor_cli.errors import InputError, quoted
from newsvendor_cli.loop.policy import Policy, Proposal, Situation

KEYWORDS = ("sold_out_at", "position", "on_hand", "due", "periods_left")
"""What else a function is given, if it has a parameter of that name."""


@dataclass(frozen=True)
class OwnFunction(Policy):
    """`function(sales)` or `function(sales, sold_out)` is one history's order."""

    function: Callable[..., Any]

    starts_without_sales = True

    def propose(self, situation: Situation) -> Proposal:
        panel = situation.panel
        seen: list[Any] = [panel.sales]
        if panel.sold_out is not None and self._accepts(2):
            seen.append(panel.sold_out)
        elif not self._accepts(1):
            seen.append(np.zeros(panel.sales.shape, bool))
        # The function gets copies, since the other policies see these arrays too.
        seen = [cells.copy(order="C") for cells in seen]
        further = {name: _by_history(name, situation) for name in self._keywords}
        returned = (
            self.function(*history, **{name: each[i] for name, each in further.items()})
            for i, history in enumerate(zip(*seen, strict=True))
        )
        return Proposal(floats([self._checked(order) for order in returned]))

    def objection(self, typical: Situation) -> str | None:
        is_sample_censored = typical.panel.sold_out is not None and not typical.ordering_periods
        if is_sample_censored and not self._accepts(2):
            return "with censor_at, a function must take both sales and sold_out"
        if not (self._accepts(1) or self._accepts(2)):
            return f"a function takes sales, sold_out, and by name any of {', '.join(KEYWORDS)}"
        if not typical.ordering_periods:
            self.propose(typical)
        return None

    @property
    def _signature(self) -> inspect.Signature:
        """A function that does not say what it takes is given the sales alone."""
        try:
            return inspect.signature(self.function)
        except (TypeError, ValueError):
            return inspect.signature(lambda sales: sales)

    @property
    def _keywords(self) -> list[str]:
        return [name for name in KEYWORDS if name in self._signature.parameters]

    def _accepts(self, positional: int) -> bool:
        try:
            self._signature.bind(*range(positional), **dict.fromkeys(self._keywords))
        except TypeError:
            return False
        return True

    def _checked(self, returned: Any) -> float:
        try:
            order = float(returned)
        except (TypeError, ValueError):
            order = np.nan
        if not 0 <= order < 1e150:
            raise InputError(
                f"policy {self.name} must return one order of 0 or more, not {quoted(returned)}."
            )
        return order


def _by_history(keyword: str, situation: Situation) -> Any:
    """Return a fresh copy of what one of the `KEYWORDS` stands for, with an entry per history."""
    panel, terms = situation.panel, situation.terms.for_each(len(situation.panel))
    if keyword == "periods_left":
        return [situation.periods_left] * len(panel)
    if keyword == "sold_out_at":
        times = np.nan if panel.sold_out_at is None else panel.sold_out_at
        return np.broadcast_to(times, panel.sales.shape).copy()
    return np.array(getattr(terms.stock.as_promised(floats(terms.lead_time)), keyword))
