"""What a model hands to the decision."""

from dataclasses import dataclass, field

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.core.demand.protocol import Demand

Notes = dict[str, Mask]
"""A remark in plain words, and the items that it is about."""


@dataclass(frozen=True)
class Forecast:
    """Demand over the horizon, with what the model wants the user to know about it."""

    demand: Demand
    notes: Notes = field(default_factory=dict)
    unanswered: Notes = field(default_factory=dict)
    """Why some items have no answer. Their entries in `demand` are harmless placeholders."""
    simulated: bool | Mask = False
    bounded: bool = False
    """Whether demand has a ceiling, so that an order exists even when leftovers are free."""
