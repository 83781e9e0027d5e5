"""The policy that this tool recommends: the order of `solve`, `plan` or `reorder`."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from newsvendor_cli.catalogue.orders import offer
from newsvendor_cli.core.notes import applying, noted
from newsvendor_cli.loop.policy import Policy, Proposal, Situation

_BY_CHANCE = ("always_sold_out", "needs_a_sale")
"""The reasons for no order that only some histories of a truth give."""


@dataclass(frozen=True)
class Recommended(Policy):
    """The best order under its forecaster's forecast."""

    uses_forecast = True

    def propose(self, situation: Situation) -> Proposal:
        assert situation.forecast
        best = offer(situation.terms, situation.forecast)
        order = np.where(noted(best.unanswered, len(best.own)), np.nan, best.own)
        return Proposal(order, best.step, best.unanswered, best, partial(best.claims, best.own))

    def objection(self, typical: Situation) -> str | None:
        assert self.forecaster
        learner = replace(self.forecaster, classical=False)
        forecast = learner.forecast(typical.panel, typical.terms.horizon)
        reasons = [note for note in forecast.unanswered if note.code not in _BY_CHANCE]
        reasons += [note for note in forecast.notes if note.code == "fractional_sales"]
        return next((reason.text for reason in applying(reasons)), None)
