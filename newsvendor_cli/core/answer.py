"""A forecast and the money as a decision, with the reason wherever there is none."""

from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.core.decision import Decision, decide
from newsvendor_cli.core.economics import Economics
from newsvendor_cli.core.forecast import Forecast, Notes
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
MOST_COUNTED = 1e13


@dataclass(frozen=True)
class Answer:
    decision: Decision
    notes: Notes
    unanswered: Notes
    simulated: bool | Mask

    def insist(self) -> "Answer":
        """Refuse the input if any item has no answer."""
        for reason, items in self.unanswered.items():
            which = f" for item {items.argmax()}" if len(self.decision.order) > 1 else ""
            raise InputError(f"No order can be given{which}: {reason}.")
        return self


def answer(forecast: Forecast, economics: Economics) -> Answer:
    """Decide for every item. Only the notes that apply to some item are kept."""
    mean, ratio = forecast.demand.mean, economics.ratio
    endless = economics.leftovers_free
    huge = np.isfinite(mean) & (mean > MOST_COUNTED) & forecast.demand.whole
    unanswered = forecast.unanswered | {
        "salvage is above cost, so no finite order is best (lower the salvage)": (
            economics.unit_loss < 0
        ),
        "leftovers cost nothing and demand has no ceiling, so no finite order is best "
        "(give a unit_loss above 0, or a salvage below cost)": (
            endless & (mean != 0) & (economics.unit_loss >= 0) & (not forecast.bounded)
        ),
        f"mean demand is over the limit of {MOST_COUNTED:g} units (shorten the horizon)": huge,
    }
    if huge.any() or (endless.any() and not forecast.bounded):
        hopeless = huge | (endless & (not forecast.bounded))
        economics = replace(economics, ratio=np.where(hopeless, 0, ratio))
    decision = decide(forecast.demand, economics)
    decision = replace(decision, economics=replace(economics, ratio=ratio))
    notes = forecast.notes | {
        "priced below cost, so nothing is ordered": economics.unit_profit < 0,
        "demand is so uncertain that it has no finite mean, so the figures that rest on the "
        "mean are left out": ~np.isfinite(mean),
        "no demand is expected, so there is no fill rate": mean == 0,
    }
    return Answer(decision, _applying(notes), _applying(unanswered), forecast.simulated)


def _applying(notes: Notes) -> Notes:
    return {text: items for text, items in notes.items() if items.any()}
