"""Policies by name, for `backtest`, `replay` and `replicate` alike."""

from collections.abc import Callable, Iterable

import numpy as np

from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.policy import Forecaster, Policy
from newsvendor_cli.loop.registry import RULES, parsed, rule_class
from newsvendor_cli.loop.rules import Recommended


def named_policy(name: str, forecaster: Callable[[str], Forecaster], items: ItemSettings) -> Policy:
    """Build a rule or, for any other name, the recommended orders.

    `forecaster` is asked, with that name, only if the policy needs a forecast.
    """
    policy, arguments = _class(name), list[Floats | float](parsed(name)[1])
    if name == "levels":
        arguments = [items.in_row("reorder_point"), items.in_row("order_up_to")]
        if np.isnan(sum(arguments)).all():
            raise InputError(
                "The policy levels needs the columns reorder_point and order_up_to, in the "
                "--items of a replay. The output of reorder has both."
            )
    used = forecaster(name) if policy.uses_forecast else None
    return policy(*arguments, name=name, forecaster=used)


class Forecasters:
    """One forecaster for each model that some policies use, so that they share its forecasts."""

    def __init__(self, names: Iterable[str], own: str, build: Callable[[str], Forecaster]) -> None:
        """A policy that is not named after a model forecasts with the run's `own`."""
        used = [name if name in MODELS else own for name in names if _class(name).uses_forecast]
        self._own, self._by_model = own, {name: build(name) for name in used or [own]}

    @property
    def models(self) -> list[Model]:
        return [forecaster.model for forecaster in self._by_model.values()]

    def __call__(self, policy: str) -> Forecaster:
        return self._by_model[policy if policy in MODELS else self._own]


def _class(name: str) -> type[Policy]:
    kind, _ = parsed(name)
    return rule_class(kind) if kind in RULES else Recommended
