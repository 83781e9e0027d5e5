"""A function of the user's, from one replication's past and stock to an order, as a policy."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from newsvendor_cli.catalogue.terms import ItemTerms
from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.core.inventory.terms import InventoryTerms
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.experiments.monte_carlo import stream
from newsvendor_cli.loop.policy import Policy, Proposal, Situation

PARAMETERS = (
    *("sales", "sold_out", "sold_out_at", "position", "on_hand", "due", "expiring"),
    *("period", "periods_left", "terms", "observation", "rng", "memory"),
)
"""What a function is given, if it has a parameter of that name."""


class KnownTerms(NamedTuple):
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
        values = (np.nan_to_num(stated[name][0], posinf=np.inf).item() for name in cls._fields)
        # Whole numbers come as ints, so that a lead time can index `due`.
        return cls._make(int(x) if isinstance(x, float) and x.is_integer() else x for x in values)


@dataclass(frozen=True)
class View:
    """What a policy may know, under the names of `PARAMETERS`, in shapes that never change."""

    terms: KnownTerms
    due_periods: int
    life_periods: int

    @classmethod
    def of(cls, opening: ItemTerms, discount: float) -> Self:
        terms, stock = KnownTerms.of(opening, discount), opening.stock
        life = 0 if stock.expiring is None else int(terms.shelf_life) + (terms.lead_time % 1 > 0)
        return cls(terms, max(ceil(terms.lead_time) + 1, stock.due.shape[1]), life)

    def shown(self, name: str, situation: Situation) -> Any:
        """Return an entry for each replication. It is a copy, since other policies see them too."""
        panel, items = situation.panel, len(situation.panel)
        if name in ("sales", "sold_out", "sold_out_at"):
            cells, blank = getattr(panel, name), False if name == "sold_out" else np.nan
            return np.full(panel.sales.shape, blank) if cells is None else cells.copy(order="C")
        if name in ("period", "periods_left", "terms"):
            shared = {"period": situation.orders_so_far + 1, "periods_left": situation.periods_left}
            return [shared.get(name, self.terms)] * items
        if name == "observation":
            return self._observation(situation)
        stock = situation.terms.stock.for_each(items).as_promised(floats(self.terms.lead_time))
        if name == "due":
            return np.pad(stock.due, ((0, 0), (0, self.due_periods)))[:, : self.due_periods]
        if name == "expiring":
            return stock.lots(items, self.life_periods)
        return np.array(getattr(stock, name))

    def _observation(self, situation: Situation) -> Floats:
        """on_hand, due, expiring, the last period's sales and sold_out, and periods_left."""
        panel = situation.panel
        last = situation._replace(panel=panel.span(max(panel.periods - 1, 0), panel.periods))
        stock = (self.shown(name, last) for name in ("on_hand", "due", "expiring"))
        seen = (self.shown(name, last).sum(axis=1) for name in ("sales", "sold_out"))
        return np.column_stack([*stock, *seen, self.shown("periods_left", last)])


@dataclass
class _Private:
    """What one replication of one policy keeps to itself."""

    seed: int
    replication: int
    memory: dict[Any, Any] = field(default_factory=dict)

    @cached_property
    def rng(self) -> np.random.Generator:
        return stream(self.seed, 4, self.replication)


@dataclass(frozen=True)
class OwnFunction(Policy):
    """It is called for one replication at a time, with the `PARAMETERS` that it names.

    Its first two parameters may have any other name, and are then `sales` and `sold_out`.
    """

    function: Callable[..., Any]
    view: View
    private: NDArray[np.object_] | None = None

    starts_without_sales = True

    def started(self, seed: int, replications: range) -> Self:
        """Return this policy with a fresh generator and memory for each of these replications."""
        return replace(self, private=np.array([_Private(seed, each) for each in replications]))

    def propose(self, situation: Situation) -> Proposal:
        def given(name: str) -> Any:
            if name not in ("rng", "memory"):
                return self.view.shown(name, situation)
            assert self.private is not None
            return [getattr(each, name) for each in self.private]

        period = situation.orders_so_far + 1
        by_place, by_name = self._parameters(situation.panel.sold_out is not None)
        arguments, keywords = list(map(given, by_place)), {name: given(name) for name in by_name}
        returned = (
            self.function(
                *[each[i] for each in arguments], **{key: each[i] for key, each in keywords.items()}
            )
            for i in range(len(situation.panel))
        )
        who = f"policy {self.name} must return"
        return Proposal(floats([checked_order(order, who, period) for order in returned]))

    def objection(self, typical: Situation) -> str | None:
        is_censored = typical.panel.sold_out is not None
        by_place, by_name = self._parameters(is_censored)
        if is_censored and not typical.ordering_periods:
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
