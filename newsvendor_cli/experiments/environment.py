"""One replication of a contest over many periods, as a Gymnasium environment."""

from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.contest import Contest, outcomes
from newsvendor_cli.experiments.own_policy import View, checked_order
from newsvendor_cli.experiments.truth import Sample
from newsvendor_cli.experiments.worlds import ManyPeriods
from newsvendor_cli.loop.policy import Situation

_NO_BOUND = 1e30


class Environment(gymnasium.Env[Floats, Any]):
    """The action is the order, and the reward is minus the period's cost.

    The observation is that which `replicate` gives a policy under the name `observation`. The
    action space ends at twice the 99.9% quantile of demand until the next order arrives, with the
    lots on top, but a larger order is taken too.
    """

    def __init__(self, contest: Contest, seed: int) -> None:
        self._contest, self._view = contest, View.of(contest.terms, contest.discount)
        terms = self._view.terms
        demand = contest.truth.forecast(floats(terms.horizon), None, 1).demand
        lot = np.sqrt(2 * terms.fixed_cost * demand.mean[0] / (terms.holding_cost or np.inf))
        most = 2 * (demand.quantile(0.999).stock[0] + lot) + terms.pack_size + terms.min_order
        self.action_space = gymnasium.spaces.Box(0, np.ceil(max(most, 1)), (1,), np.float32)
        size = len(self.reset(seed=seed)[0])
        self.observation_space = gymnasium.spaces.Box(-_NO_BOUND, _NO_BOUND, (size,), np.float64)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        """Draw a new replication, and go back to the opening stock."""
        super().reset(seed=seed)
        contest, own_seed = self._contest, int(self.np_random.integers(2**63))
        (self._now,), periods, self._terms = contest.sizes, contest.periods or 0, contest.terms
        sample = Sample(contest.truth, 1, self._now + periods, 1, own_seed, 0)
        self._world = ManyPeriods(sample, self._now, periods, self._terms, contest.censored)
        self._stages = self._world.stages()
        return self._observation(), {}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Play a period. The info has the order as it was rounded, the demand and the costs."""
        periods = self._world.ordering_periods
        assert periods
        if self._now == periods.stop:
            raise InputError("The last period has been played. Call reset.")
        order = checked_order(action, "An action must be", self._now - periods.start + 1)
        stock, entries = self._world.play(self._terms, floats(order), next(self._stages))
        self._terms, self._now = replace(self._terms, stock=stock), self._now + 1
        happened = outcomes(type(entries)._make(map(np.atleast_2d, entries)), self._terms)
        info = {name: value.item() for name, value in happened.items()}
        return self._observation(), -info["cost"], self._now == periods.stop, False, info

    def _observation(self) -> Floats:
        world, now = self._world, self._now
        situation = Situation(world.seen(now), None, self._terms, now, world.ordering_periods)
        return self._view.shown("observation", situation)[0]
