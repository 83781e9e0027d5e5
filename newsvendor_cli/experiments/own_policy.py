"""A function of the user's, from one replication's past and stock to an order, as a policy."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from itertools import chain
from math import ceil
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import floats
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.experiments.sampling import stream
from newsvendor_cli.loop.policy import Policy, Proposal, Situation

PARAMETERS = (
    *("sales", "sold_out", "sold_out_at", "position", "on_hand", "due", "expiring"),
    *("period", "periods_left", "terms", "observation", "rng", "memory"),
)
"""What a function is given, if it has a parameter of that name."""


@dataclass(frozen=True)
class KnownTerms:
    """A policy's `terms`. A cost that does not apply is 0."""

    holding_cost: float
    shortage_cost: float
    waste_cost: float
    fixed_cost: float
    critical_ratio: float
    discount: float
    lead_time: float
    lead_time_sd: float
    review_period: int
    horizon: float
    shelf_life: float
    backorders: bool
    pack_size: float
    min_order: float

    @classmethod
    def of(cls, terms: ItemTerms, discount: float) -> Self:
        """Where leftovers are lost, a unit short costs its profit, and one left is waste."""
        inventory = terms.inventory or InventoryTerms(
            shortage_cost=terms.costs.unit_profit, waste_cost=terms.costs.unit_loss
        )
        stated = vars(terms.rules) | vars(inventory) | {"horizon": terms.horizon}
        stated |= {"critical_ratio": terms.costs.ratio, "discount": floats(discount)}
        stated["shelf_life"] = terms.stock.shelf_life if terms.inventory else terms.horizon
        values: dict[str, Any] = {}
        for each in fields(cls):  # whole numbers come as ints, so that a lead time can index `due`
            x = np.nan_to_num(stated[each.name][0], posinf=np.inf).item()
            values[each.name] = int(x) if isinstance(x, float) and x.is_integer() else x
        return cls(**values)


def shown(name: str, situation: Situation, terms: KnownTerms) -> Any:
    """Return one of the `PARAMETERS` for each replication, in a shape that never changes.

    It is a copy, since other policies see the same sample.
    """
    panel, items = situation.panel, len(situation.panel)
    alike = {"period": situation.step + 1, "periods_left": situation.periods_left, "terms": terms}
    if name in alike:
        return [alike[name]] * items
    if name in ("sales", "sold_out", "sold_out_at"):
        cells, blank = getattr(panel, name), False if name == "sold_out" else np.nan
        return np.full(panel.sales.shape, blank) if cells is None else cells.copy(order="C")
    if name == "observation":
        last = situation._replace(panel=panel.span(max(panel.periods - 1, 0), panel.periods))
        parts = [shown(part, last, terms) for part in ("on_hand", "due", "expiring")]
        parts += [shown(part, last, terms).sum(axis=1) for part in ("sales", "sold_out")]
        return np.column_stack([*parts, shown("periods_left", last, terms)])
    stock = situation.terms.stock.for_each(items).as_promised(floats(terms.lead_time))
    if name == "due":
        periods = ceil(terms.lead_time) + 1
        return np.pad(stock.due, ((0, 0), (0, periods)))[:, :periods]
    if name == "expiring":
        life = 0 if stock.expiring is None else int(terms.shelf_life) + (terms.lead_time % 1 > 0)
        return stock.lots(items, life)
    return np.array(getattr(stock, name))


@dataclass(frozen=True)
class OwnFunction(Policy):
    """It is called for one replication at a time, with the `PARAMETERS` that it names.

    Its first two parameters may have any other name, and are then `sales` and `sold_out`.
    """

    function: Callable[..., Any]
    terms: KnownTerms
    private: NDArray[np.object_] | None = None
    """What each replication keeps to itself, by the name of the parameter."""

    starts_without_sales = True

    def started(self, seed: int, replications: range) -> Self:
        """Return this policy with a fresh generator and memory for each of these replications."""
        draws = "rng" in chain(*self._parameters(is_censored=False))  # a generator is slow to make
        rngs = (stream(seed, 4, each) if draws else None for each in replications)
        return replace(self, private=np.array([{"rng": rng, "memory": {}} for rng in rngs]))

    def propose(self, situation: Situation) -> Proposal:
        def given(name: str) -> Any:
            if name not in ("rng", "memory"):
                return shown(name, situation, self.terms)
            assert self.private is not None
            return [each[name] for each in self.private]

        by_place, by_name = self._parameters(situation.panel.sold_out is not None)
        arguments, keywords = list(map(given, by_place)), {name: given(name) for name in by_name}
        returned = (
            self.function(
                *[each[i] for each in arguments], **{key: each[i] for key, each in keywords.items()}
            )
            for i in range(len(situation.panel))
        )
        who, period = f"policy {self.name} must return", situation.step + 1
        return Proposal(floats([checked_order(order, who, period) for order in returned]))

    def objection(self, typical: Situation) -> str | None:
        is_censored = typical.panel.sold_out is not None
        by_place, by_name = self._parameters(is_censored)
        if is_censored and not typical.periods:
            taken = {*by_place, *by_name}
            if "sales" in taken and "sold_out" not in taken:
                return "with censor_at, a function must take both sales and sold_out"
        return None

    def _parameters(self, is_censored: bool) -> tuple[list[str], list[str]]:
        """Return what the function takes by place, and what by name. Refuse any other need."""
        try:
            parameters = inspect.signature(self.function).parameters.values()
        except (TypeError, ValueError):  # it does not say what it takes
            return ["sales"], []
        by_place, by_name = list[str](), list[str]()
        for place, each in enumerate(parameters):
            name, needed = each.name, each.default is each.empty
            is_next = place == len(by_place) and each.kind < each.VAR_POSITIONAL
            if each.kind == each.VAR_POSITIONAL:
                by_place += PARAMETERS[place : 1 + is_censored]
            elif name in PARAMETERS:
                (by_place if is_next else by_name).append(name)
            elif is_next and _stands_for(name, by_place) and (needed or not place or is_censored):
                by_place.append(PARAMETERS[place])
            elif needed and each.kind != each.VAR_KEYWORD:
                raise InputError(
                    f"policy {self.name} cannot be called in period 1: nothing is given for its "
                    f"parameter {name}.{nearest(name, PARAMETERS)} A function may take any of "
                    f"{', '.join(PARAMETERS)}."
                )
        return by_place, by_name


def _stands_for(name: str, before: list[str]) -> bool:
    """Say whether a parameter is `sales` or `sold_out` by its place, and no other one misspelt."""
    return before in ([], ["sales"]) and not get_close_matches(name, PARAMETERS[3:], cutoff=0.8)


def checked_order(given: Any, who: str, period: int) -> float:
    """Take a number, or an array of one, as a trained network gives."""
    try:
        order = float(given.item() if isinstance(given, np.ndarray) else given)
    except (TypeError, ValueError):
        order = np.nan
    if not 0 <= order < 1e150:
        raise InputError(f"{who} one order of 0 or more, not {quoted(given)}, in period {period}.")
    return order
