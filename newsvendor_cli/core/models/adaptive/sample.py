"""The items that shared settings are learnt from: a bounded number, chosen by content."""

import numpy as np

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.models.adaptive.sums import across
from newsvendor_cli.core.panel import Panel

MOST_ITEMS = 2000
MOST_CELLS = 400_000
_BLOCK_CELLS = 1 << 18


def representative(panel: Panel) -> Panel:
    """Items evenly spaced from the smallest seller to the largest, whatever the rows' order."""
    size = min(len(panel), MOST_ITEMS, MOST_CELLS // max(panel.periods, 1))
    places = (np.arange(size) + 0.5) * len(panel) / max(size, 1)
    return panel.rows(_by_content(panel)[places.astype(np.int64)])


def _by_content(panel: Panel) -> Ints:
    totals, digests = np.empty(len(panel)), np.empty(len(panel), np.uint64)
    salt = np.arange(1, panel.periods + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    rows = _BLOCK_CELLS // max(panel.periods, 1)
    for start in range(0, len(panel), rows):
        block = slice(start, start + rows)
        cells = np.fmax(panel.sales[block], -1.0, dtype=np.float64) + 0.0
        totals[block] = across(np.maximum(cells, 0))[:, 0]
        bits = cells.view(np.uint64) + salt
        if panel.sold_out is not None:
            bits += panel.sold_out[block]
        for _ in range(2):
            bits ^= bits >> np.uint64(32)
            bits *= np.uint64(0xD6E8FEB86659FD93)
        digests[block] = bits.sum(axis=1)
    return np.lexsort((digests, totals))
