"""When an item's history means that its order needs a look, whatever the model."""

import numpy as np

from newsvendor_cli.core.forecast import Notes
from newsvendor_cli.core.panel import Panel

_LITTLE_HISTORY = 8  # periods
_NOTABLE_SALE = 20  # units


def cautions(panel: Panel) -> Notes:
    observed = np.count_nonzero(~np.isnan(panel.sales), axis=1)
    total, peak = np.nansum(panel.sales, axis=1), np.fmax.reduce(panel.sales, axis=1)
    notes = {
        "no history": observed == 0,
        f"little history: under {_LITTLE_HISTORY} periods": (observed > 0)
        & (observed < _LITTLE_HISTORY),
        "never sold": (observed > 0) & (total == 0),
        "one sale dominates: one period holds over half of all that it sold": (
            (peak > total / 2) & (peak >= _NOTABLE_SALE) & (observed >= 4)
        ),
    }
    if panel.sold_out is not None:
        notes["sold out at times, so demand was more than sales"] = panel.sold_out.any(axis=1)
    return notes
