"""A projection as tables: by item and coming period, and in totals."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from newsvendor_cli.catalogue.evidence import Catalogue, beside
from newsvendor_cli.core.arrays import Floats

_DECIMALS = 4


class Projected(NamedTuple):
    """Means by item and coming period; NaN for an item that has no order."""

    order: Floats
    demand: Floats
    short: Floats
    closing_stock: Floats
    waste: Floats | None
    """None if nothing expires."""

    def table(self, catalogue: Catalogue, cost: Floats) -> pd.DataFrame:
        """Return a row for each item and period. `cost` is by item, and NaN where unknown."""
        items, periods = self.order.shape
        columns = {
            name: part.ravel().round(_DECIMALS) for name, part in self._figures(cost).items()
        }
        dates = catalogue.dates(np.tile(np.arange(float(periods)), items))
        keys = catalogue.keys.iloc[np.repeat(np.arange(items), periods)]
        return beside(keys, {"date": dates, **columns})

    def by_period(self, catalogue: Catalogue, cost: Floats) -> pd.DataFrame:
        """Return the same columns, added up over the items. Money is NaN if no item has a cost."""
        totals = {
            name: pd.DataFrame(part).sum(min_count=1).round(_DECIMALS)
            for name, part in self._figures(cost).items()
        }
        dates = catalogue.dates(np.arange(float(self.order.shape[1])))
        return pd.DataFrame({"date": dates, **totals})

    def _figures(self, cost: Floats) -> dict[str, Floats]:
        return {
            "order": self.order,
            "order_value": self.order * cost[:, None],
            "demand": self.demand,
            "short": self.short,
            "closing_stock": self.closing_stock,
            "stock_value": self.closing_stock * cost[:, None],
            **({} if self.waste is None else {"waste": self.waste}),
        }
