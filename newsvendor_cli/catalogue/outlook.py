"""The forecasts that the page of a whole order shows beside each item's order."""

import numpy as np

from newsvendor_cli.catalogue.forecasts import chunks
from newsvendor_cli.catalogue.orders import OrderProblem
from newsvendor_cli.catalogue.whole_order import Outlook
from newsvendor_cli.core.arrays import Ints, Mask
from newsvendor_cli.core.forecast import by_period

MOST_AHEAD = 52  # periods


def outlook(problem: OrderProblem, items: Ints, answered: Mask, explained: Mask) -> Outlook:
    """Forecast these items again, which is cheaper than holding every item's forecast.

    The masks are by those items. Only the ones that are `explained` get the model's reasons.
    """
    forecasts = problem.forecasts
    horizon = forecasts.horizon[items]
    lead_time = np.broadcast_to(problem.terms.lead_time, len(forecasts.horizon))[items]
    ahead = np.minimum(horizon, MOST_AHEAD)
    periods = np.arange(np.ceil(ahead.max(initial=1)))
    coming, high = np.empty((3, len(periods), len(items))), np.empty(len(items))
    for part in chunks(forecasts.model, len(items), forecasts.panel.periods):
        forecast, lead = forecasts.of(items[part]), lead_time[part]
        assert forecast.window
        figures = by_period(forecast, ahead[part])
        coming[:, : figures.shape[1], part] = figures
        demand = forecast.window(lead, horizon[part] - lead) if lead.any() else forecast.demand
        high[part] = demand.quantile(0.95).stock
    places = np.flatnonzero(explained & answered)
    return Outlook(
        items,
        forecasts.panel.rows(items),
        np.where((periods[:, None] < ahead) & answered, coming, np.nan),
        np.where(answered, np.maximum(high, 0), np.nan),
        dict(zip(places.tolist(), forecasts.explain(items[places]), strict=True)),
    )
