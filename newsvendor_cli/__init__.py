"""How many should I stock, when I have little data?

The functions load on first use, so that `newsvendor --help` never waits for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from newsvendor_cli.errors import InputError, RunError

if TYPE_CHECKING:
    from newsvendor_cli.api.backtesting import backtest
    from newsvendor_cli.api.one_item import compare, solve
    from newsvendor_cli.api.planning import plan
    from newsvendor_cli.api.replication import replicate
    from newsvendor_cli.api.simulation import simulate

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "RunError",
    "backtest",
    "compare",
    "plan",
    "replicate",
    "simulate",
    "solve",
]

_MODULES = {
    "solve": "one_item",
    "compare": "one_item",
    "replicate": "replication",
    "simulate": "simulation",
    "plan": "planning",
    "backtest": "backtesting",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
