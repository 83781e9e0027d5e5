"""An earlier forecast, set against the periods of a sales history."""

from typing import NamedTuple

from newsvendor_cli.core.arrays import Floats, Ints


class EarlierForecast(NamedTuple):
    """Each array has an entry for each of its rows whose period has since passed."""

    series: Ints
    """The place of the row's item, or of its group."""
    period: Ints
    mean: Floats
    low: Floats
    high: Floats
    """Its lowest and highest quantile; NaN if it has fewer than two."""
    chance: float
    """That of demand between those two."""
    unmatched: int
    """How many of the items or groups that it names are not in the sales."""
