"""The items from which what a catalogue shares is learnt, whatever the order of its rows."""

import numpy as np

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.models.adaptive.parameters import HistoryParameters
from newsvendor_cli.core.models.adaptive.sums import SMALL
from newsvendor_cli.core.panel import Panel

_CELLS_AT_A_TIME = 1 << 17


def representative(panel: Panel, params: HistoryParameters) -> Panel:
    """Items evenly spaced from the smallest seller to the largest."""
    size = min(len(panel), params.most_items, params.most_cells // max(panel.periods, 1))
    places = (np.arange(size) + 0.5) * len(panel) / max(size, 1)
    return panel.rows(_by_content(panel)[places.astype(np.int64)])


def _by_content(panel: Panel) -> Ints:
    """The rows in order of their total sales, with a checksum of each row to break the ties.

    The latest period only breaks the ties that are left, so one new sale hardly changes the sample.
    """
    salt = np.sqrt(np.arange(2, panel.periods + 1)) % 1
    totals, checksums, latest = np.empty((3, len(panel)))
    rows = _CELLS_AT_A_TIME // panel.periods
    for start in range(0, len(panel), rows):
        block = slice(start, start + rows)
        # A blank becomes a little below 0, so that it differs from a zero.
        cells = np.fmax(panel.sales[block], -SMALL, order="C", dtype=np.float64)
        totals[block] = cells[:, :-1].sum(axis=1)
        if panel.sold_out is not None:
            cells += np.pi * panel.sold_out[block]
        checksums[block] = (cells[:, :-1] * salt).sum(axis=1)
        latest[block] = cells[:, -1]
    return np.lexsort((latest, checksums, totals))
