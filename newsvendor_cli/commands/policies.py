"""Policies by name, for `backtest`, `replay` and `replicate` alike."""

from collections.abc import Callable
from pkgutil import resolve_name

import numpy as np

from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.errors import InputError
from newsvendor_cli.loop.policy import Forecaster, Policy
from newsvendor_cli.loop.registry import RULES, parsed
from newsvendor_cli.loop.rules import Recommended


def named_policy(name: str, forecaster: Callable[[str], Forecaster], items: ItemSettings) -> Policy:
    """Build a rule or, for any other name, the recommended orders.

    `forecaster` is asked, with that name, only if the policy needs a forecast.
    """
    policy, arguments = policy_class(name), list[Floats | float](parsed(name)[1])
    if name == "levels":
        arguments = [items.in_row("reorder_point"), items.in_row("order_up_to")]
        if np.isnan(sum(arguments)).all():
            raise InputError(
                "The policy levels needs the columns reorder_point and order_up_to, in the "
                "--items of a replay. The output of reorder has both."
            )
    used = forecaster(name) if policy.uses_forecast else None
    return policy(*arguments, name=name, forecaster=used)


def policy_class(name: str) -> type[Policy]:
    kind, _ = parsed(name)
    return (
        resolve_name(f"newsvendor_cli.loop.{RULES[kind].where}") if kind in RULES else Recommended
    )
