"""A panel as the model reads it: counts, with freak sales capped and blind periods left out."""

from dataclasses import dataclass

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask, floats
from newsvendor_cli.core.models.adaptive.sums import across, ratio
from newsvendor_cli.core.panel import Panel

LONGEST = 1500
"""Periods that are read: four years of days."""
CAP = 3.0
"""No period counts for more than this many times the item's other large sales."""
LATE_LAUNCH = 4.0
"""Leading zeros mean a late launch if an item on sale has less than e⁻⁴ chance of them."""
STEPS_PER_SALE = 4096
"""A fractional item is counted in steps so fine that its usual sale has at least this many."""


@dataclass(frozen=True)
class History:
    """Items down, periods across."""

    counts: Floats
    exposure: Floats
    """0 where the period says nothing: a blank, or sold out before anything sold."""
    censored: Mask
    listed: Mask
    """Every period, unless the item was evidently launched later: then those after that."""
    step: Floats
    """Units per count, for each item: 1 unless its sales are fractional."""
    capped: Mask

    def on_sale(self, factors: Floats) -> tuple[Floats, Floats]:
        """Counts and exposure, scaled by `factors`, in the periods when each item was listed."""
        exposure = self.exposure * self.listed * factors
        return self.counts * (exposure > 0), exposure


def recent(panel: Panel) -> Panel:
    return panel.span(max(panel.periods - LONGEST, 0), panel.periods)


def read(panel: Panel, *, capping: bool) -> History:
    sales = np.ascontiguousarray(np.fmax(panel.sales, 0.0), dtype=np.float64)
    sold = sales > 0
    sold_out = np.zeros_like(sold) if panel.sold_out is None else panel.sold_out
    seen = ~np.isnan(panel.sales) & (sold | ~sold_out)
    occasions = sold.sum(axis=1, keepdims=True)
    fractional = (sales != np.rint(sales)).any(axis=1, keepdims=True)
    kept = np.minimum(sales, _ceiling(sales, occasions)) if capping else sales
    usual = ratio(across(kept), floats(occasions))
    fine = np.ldexp(0.5 / STEPS_PER_SALE, np.frexp(usual)[1].clip(-900))
    step = np.where(fractional, np.minimum(fine, 0.5), 1.0)
    return History(
        counts=kept / step,
        exposure=np.ascontiguousarray(seen * panel.exposure),
        censored=sold_out & seen,
        listed=_listed(sold, seen),
        step=step[:, 0],
        capped=kept < sales,
    )


def _listed(sold: Mask, seen: Mask) -> Mask:
    """The period of a late launch is left out, since it was picked for having a sale."""
    begun = np.logical_or.accumulate(sold, axis=1)
    lead, age, occasions = (
        cells.sum(axis=1, keepdims=True) for cells in (seen & ~begun, seen & begun, sold)
    )
    late = lead * -np.log1p(-occasions / (age + 1)) > LATE_LAUNCH
    after = np.zeros_like(begun)
    after[:, 1:] = begun[:, :-1]
    return after | ~late


def _ceiling(sales: Floats, occasions: Ints) -> Floats:
    """A multiple of the second largest sale, or of a lower one where there are many."""
    rank = np.minimum(2 + occasions // 40, np.maximum(occasions, 1)).astype(np.int64)
    return CAP * np.take_along_axis(np.sort(sales, axis=1), sales.shape[1] - rank, axis=1)
