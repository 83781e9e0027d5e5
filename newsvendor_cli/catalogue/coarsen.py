"""A panel summed into longer periods."""

from itertools import pairwise

import numpy as np

from newsvendor_cli.catalogue.timeline import Timeline
from newsvendor_cli.core.panel import Panel


def coarsened(panel: Panel, fine: Timeline, coarse: Timeline) -> Panel:
    """A week that straddles two months is shared between them by its days.

    A period observed for at least half of its days is scaled up to all of them; one observed for
    less is not observed. It is sold out if any part of it was.
    """
    if fine == coarse:
        return panel
    edges, lengths = fine.edges, np.diff(fine.edges)
    sales = np.empty((len(panel), coarse.periods))
    sold_out = None if panel.sold_out is None else np.zeros(sales.shape, dtype=bool)
    bounds = coarse.edges.tolist()
    for period, (start, stop) in enumerate(pairwise(bounds)):
        parts = slice(int(fine.period_of(start)), int(fine.period_of(stop - 1)) + 1)
        days = np.diff(np.clip(edges, start, stop))[parts]
        known = panel.sales[:, parts]
        observed = (~np.isnan(known) * days).sum(axis=1)
        total = (np.nan_to_num(known) * (days / lengths[parts])).sum(axis=1)
        enough = 2 * observed >= stop - start
        sales[:, period] = np.where(
            enough, total * ((stop - start) / np.maximum(observed, 1)), np.nan
        )
        if sold_out is not None and panel.sold_out is not None:
            sold_out[:, period] = panel.sold_out[:, parts].any(axis=1) & enough
    return Panel(sales, coarse.exposure, sold_out, coarse.calendar)
