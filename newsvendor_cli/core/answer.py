"""A forecast and the terms as a decision, with the reason wherever there is none."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.core.decision import Decision, decide
from newsvendor_cli.core.demand.discrete import Observations
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.notes import Note, Notes, applying
from newsvendor_cli.core.terms import Terms
from newsvendor_cli.errors import InputError

FIGURES = (
    "order_up_to",
    "order",
    "expected_profit",
    "service_level",
    "fill_rate",
    "expected_leftover",
    "expected_lost_sales",
    "critical_ratio",
    "mean_demand",
)
"""The attributes of a `Decision` that every result reports."""
FURTHER_FIGURES = ("mismatch_cost", "order_below", "cvar_profit")
"""Those that come last in a table."""
MOST_COUNTED = 1e13


def further_figures(terms: Terms) -> tuple[str, ...]:
    """Those of `FURTHER_FIGURES` that say something under these terms."""
    wanted = (True, terms.rules.fixed_cost.any(), not np.isnan(terms.costs.cvar).all())
    return tuple(compress(FURTHER_FIGURES, wanted))


@dataclass(frozen=True)
class Answer:
    decision: Decision
    notes: Notes = ()
    unanswered: Notes = ()
    simulated: bool | Mask = False

    def insist(self) -> "Answer":
        """Refuse the input if any item has no answer."""
        for reason in self.unanswered:
            which = f" for item {reason.items.argmax()}" if len(self.decision.order) > 1 else ""
            raise InputError(f"No order can be given{which}: {reason.text}.")
        return self


def answer(forecast: Forecast, terms: Terms) -> Answer:
    """Decide for every item. Only the notes that apply to some item are kept."""
    mean, costs = forecast.demand.mean, terms.costs
    endless = costs.leftovers_free & (not forecast.bounded)
    huge = np.isfinite(mean) & (mean > MOST_COUNTED) & forecast.demand.whole
    unanswered = (
        *forecast.unanswered,
        Note(
            "salvage_above_cost",
            "salvage is above cost, so no finite order is best (lower the salvage)",
            costs.unit_loss < 0,
        ),
        Note(
            "leftovers_free",
            "leftovers cost nothing and demand has no ceiling, so no finite order is best "
            "(give a unit_loss above 0, or a salvage below cost)",
            endless & (mean != 0) & (costs.unit_loss >= 0),
        ),
        Note(
            "demand_too_large",
            f"mean demand is over the limit of {MOST_COUNTED:g} units (shorten the horizon)",
            huge,
        ),
        Note(
            "goal_needs_a_mean",
            "demand is so uncertain that it has no finite mean, which target_fill_rate needs, and "
            "cvar too with a penalty (give more data or a prior)",
            ~np.isfinite(mean)
            & (~np.isnan(costs.fill_rate) | (~np.isnan(costs.cvar) & (costs.penalty > 0))),
        ),
    )
    finite = terms
    if huge.any() or endless.any():
        finite = replace(
            terms, costs=replace(costs, ratio=np.where(huge | endless, 0, costs.ratio))
        )
    decision = replace(decide(forecast.demand, finite), terms=terms)
    notes = (
        *forecast.notes,
        Note(
            "below_cost",
            "priced below cost, so nothing is ordered",
            (costs.unit_profit < 0) & ~costs.floor,
        ),
        Note(
            "largest_seen",
            "the stock covers the largest demand seen, so its 100% service is of the past alone: "
            "the next period beats the largest of n up to once in n + 1 times",
            decision.service_level >= 1
            if isinstance(forecast.demand, Observations)
            else np.zeros(1, bool),
        ),
        Note(
            "no_finite_mean",
            "demand is so uncertain that it has no finite mean, so the figures that rest on the "
            "mean are left out",
            ~np.isfinite(mean),
        ),
        Note("no_demand", "no demand is expected, so there is no fill rate", mean == 0),
    )
    return Answer(decision, applying(notes), applying(unanswered), forecast.simulated)
