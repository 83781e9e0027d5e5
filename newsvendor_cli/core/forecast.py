"""What a model hands to the decision."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, Mask
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.notes import Notes

Window = Callable[[Floats, Floats], Demand]
"""From each item's `start` and `length`, in periods from now, to its total demand in that time."""


@dataclass(frozen=True)
class Forecast:
    """Demand over the horizon, with what the model wants the user to know about it."""

    demand: Demand
    notes: Notes = ()
    unanswered: Notes = ()
    """Why some items have no answer. Their entries in `demand` are harmless placeholders."""
    simulated: bool | Mask = False
    bounded: bool = False
    """Whether demand has a ceiling, so that an order exists even when leftovers are free."""
    window: Window | None = None
    """Any stretch of the horizon. Every forecast from `Model.predict` has it."""
    cautions: Notes = ()
    """What the history calls for, whatever the model and whether or not it has an answer."""
    most_sold: Floats | None = None
    """The most that each item has sold in a stretch as long as its horizon, less what drivers
    lifted that beyond the horizon; None for no ceiling."""
    most_sold_in_a_period: Floats | None = None
    """`most_sold` for a stretch of one period."""
    total_sold: Floats | None = None
    """All that each item has ever sold; None for no ceiling."""
    correlation: Floats | None = None
    """On a warehouse's rows, that between the demand of any two of the product's stores."""


def periods_of(forecast: Forecast, horizon: Floats) -> list[Demand]:
    """Demand in each coming period, as far as each item's horizon reaches into it."""
    assert forecast.window
    return [
        forecast.window(np.minimum(period, horizon), np.clip(horizon - period, 0, 1))
        for period in range(max(int(np.ceil(horizon.max())), 1))
    ]


def by_period(forecast: Forecast, horizon: Floats) -> Floats:
    """The mean, and the 5% and 95% quantiles, each by coming period and item."""
    figures = [
        [demand.mean, demand.quantile(0.05).stock, demand.quantile(0.95).stock]
        for demand in periods_of(forecast, horizon)
    ]
    return np.maximum(np.swapaxes(figures, 0, 1), 0)
