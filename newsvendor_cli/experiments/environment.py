"""One replication of a contest over many periods, as a Gymnasium environment."""

from typing import Any

import gymnasium
import numpy as np

from newsvendor_cli.core.arrays import Floats, floats
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.contest import Contest
from newsvendor_cli.experiments.own_policy import KnownTerms, checked_order, shown
from newsvendor_cli.experiments.worlds import ManyPeriods, Sample

_NO_BOUND = 1e30


class Environment(gymnasium.Env[Floats, Any]):
    """The action is the order, and the reward is minus the period's cost.

    The observation is that which `replicate` gives a policy under the name `observation`. The
    action space ends at twice the 99.9% quantile of demand until the next order arrives, with the
    lots on top, but a larger order is taken too.
    """

    def __init__(self, contest: Contest, seed: int) -> None:
        terms = KnownTerms.of(contest.terms, contest.discount)
        self._contest, self._terms = contest, terms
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
        (seen,), periods = contest.sizes, contest.periods
        sample = Sample(contest.truth, 1, seen + periods, 1, own_seed, 0)
        self._world = ManyPeriods(sample, seen, periods, contest.terms, contest.censored)
        return self._observation(), {}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        """Play a period. The info has the order as it was rounded, the demand and the costs."""
        world = self._world
        if world.step == world.periods:
            raise InputError("The last period has been played. Call reset.")
        order = checked_order(action, "An action must be", world.step + 1)
        info = {name: value.item() for name, value in world.play(world.step, floats(order)).items()}
        return self._observation(), -info["cost"], world.step == world.periods, False, info

    def _observation(self) -> Floats:
        return shown("observation", self._world.situation, self._terms)[0]
