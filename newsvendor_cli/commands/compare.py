"""`compare`: the Bayesian order beside the classical one."""

from typing import Any, Unpack, overload

from newsvendor_cli.commands.base import Context, Result, called, documented
from newsvendor_cli.commands.solutions import BAYESIAN, Comparison
from newsvendor_cli.commands.solve import best_order
from newsvendor_cli.commands.sweep import sweep
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.registry import model_class
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import KNOWN, CompareSettings, Numbers

_PANELS = {
    "Order": {"bayesian_order": "Bayesian", "classical_order": "Classical"},
    "Expected profit": {
        "bayesian_expected_profit": "Bayesian",
        "classical_actual_profit": "Classical",
        "classical_expected_profit": "Classical, as it claims",
    },
    "Service": {
        "bayesian_service_level": "Bayesian",
        "classical_actual_service_level": "Classical",
        "classical_service_level": "Classical, as it claims",
    },
}


@overload
def compare(**settings: Unpack[CompareSettings[float]]) -> Comparison[float]: ...
@overload
def compare(**settings: Unpack[CompareSettings[float | Numbers]]) -> Comparison[Floats]: ...
@documented("compare")
def compare(**settings: Any) -> Comparison[Any]:
    """The Bayesian order beside the classical one, which takes estimates as the truth.

    >>> both = compare(arrivals=20, elapsed=10, horizon=15, unit_profit=9, unit_loss=1)
    >>> both.bayesian.order, both.classical.order
    (41, 37)
    """
    with called("compare", settings, batch=True) as (given, _):
        return _comparison(given)


def run(settings: Settings, context: Context) -> Result:
    if settings["sweep"]:
        return sweep(settings, lambda point: _comparison(point).sweep_rows(), _PANELS)
    return _comparison(settings)


def _comparison(settings: Settings) -> Comparison[Any]:
    first, classical = best_order(settings), best_order(settings, classical=True)
    name = "Known"
    if not settings.given(KNOWN):
        model = settings["model"]
        name = BAYESIAN if model_class(model).bayesian else model.capitalize()
    return Comparison(first, classical, settings.batch, name)
