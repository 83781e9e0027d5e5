"""A panel as the model reads it: periods down, items across, and sales scaled to about 1."""

from dataclasses import dataclass, replace

import numpy as np

from newsvendor_cli.core.arrays import Floats, Ints, Mask
from newsvendor_cli.core.models.adaptive.parameters import HistoryParameters
from newsvendor_cli.core.models.adaptive.sums import Cells, highest, single
from newsvendor_cli.core.panel import Driver, Panel


@dataclass(frozen=True)
class ScaledHistory:
    """The sales of a panel, and what each period says about demand."""

    sales: Cells
    """In multiples of `scale`."""
    exposure: Cells
    """The share of each period that was seen. It is 0 for a blank, and for a period that sold
    out before anything was sold."""
    censored: Mask | None
    """The periods in which demand was at least the sales."""
    listed: Mask
    """Every period, unless the item was evidently launched later: then those from its launch."""
    scale: Floats
    """Each item's mean sale, in the file's units."""
    whole: Mask
    """The items that are counted in whole units."""

    @property
    def unit(self) -> Cells:
        """One whole unit in multiples of `scale`, or 0 for goods that are not counted."""
        return single(self.whole / self.scale)

    def evidence(self, factors: Cells) -> tuple[Cells, Cells]:
        """Sales, and exposure scaled by `factors`, in the periods when each item was listed."""
        exposure = self.exposure * self.listed * factors[: len(self.sales)]
        return self.sales * (exposure > 0), exposure


def read(panel: Panel, params: HistoryParameters) -> ScaledHistory:
    """Turn the panel on its side, and scale each item by its mean sale."""
    raw = np.ascontiguousarray(panel.sales.T, dtype=np.float64)
    sales = np.fmax(raw, 0.0)
    sold, seen, censored = sales > 0, ~np.isnan(raw), None
    if panel.sold_out is not None and panel.sold_out.any():
        sold_out = np.ascontiguousarray(panel.sold_out.T)
        seen, censored = seen & (sold | ~sold_out), sold_out & sold

    occasions = _count(sold)
    fractions = _count(sales != np.rint(sales))
    slips = np.minimum(np.maximum(params.stray_fractions * occasions, 1), occasions // 2)
    scale = np.where(occasions > 0, sales.sum(axis=0) / np.maximum(occasions, 1), 1)
    return ScaledHistory(
        sales=single(sales / scale),
        exposure=seen * single(panel.exposure)[:, None],
        censored=censored,
        listed=_listed(sold, seen, params),
        scale=scale,
        whole=fractions <= slips,
    )


def recent(panel: Panel, params: HistoryParameters) -> Panel:
    """The periods that the model reads, without the single purchases, which it does not."""
    first = max(panel.periods - params.most_periods, 0)
    return replace(panel, purchases=None).span(first, panel.periods)


def paired(panel: Panel) -> Panel:
    """NumPy adds up a lone column in another order than several, so it gets a blank beside it."""
    if len(panel) > 1:
        return panel
    pair = panel.rows(np.zeros(2, np.int64))
    sold_out = None if pair.sold_out is None else pair.sold_out & [[True], [False]]
    return replace(pair, sales=pair.sales * [[1], [np.nan]], sold_out=sold_out)


def values_of(driver: Driver, periods: int) -> Floats:
    """A driver's first so many values, with periods down, and NaN beyond those that are known."""
    values = np.full((periods, len(driver.values)), np.nan)
    values[: driver.values.shape[1]] = driver.values[:, :periods].T
    return values


def _listed(sold: Mask, seen: Mask, params: HistoryParameters) -> Mask:
    """The periods in which each item was on sale.

    An item was launched late if its leading zeros are too many for its later pace, unless it has
    paused for as long since, as a seasonal item does.
    """
    period = np.arange(len(sold))[:, None]
    first_sale = sold.argmax(axis=0)
    leading_zeros = _count(seen & (period < first_sale))
    share_selling = _count(sold) / (_count(seen) - leading_zeros + 1)
    late = leading_zeros * -np.log1p(-share_selling) > params.launch_surprise
    if late.any():
        last_sale = highest(np.where(sold[:, late], period, -1))
        longest_pause = ((period - last_sale) * (last_sale >= 0)).max(axis=0)
        late[late] = longest_pause < first_sale[late]
    return period >= first_sale * late


def _count(periods: Mask) -> Ints:
    return periods.sum(axis=0, dtype=np.int32)
