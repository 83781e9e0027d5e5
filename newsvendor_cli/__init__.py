"""How many should I stock, when I have little data?

The public names load on first use, so that `newsvendor --help` never waits for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from newsvendor_cli.errors import InputError, RunError

__version__ = "0.2.0"
__all__ = [
    "Backtest",
    "ClassicalSolution",
    "Comparison",
    "Distribution",
    "Evaluation",
    "Explanation",
    "InputError",
    "Orders",
    "ReorderExplanation",
    "Replay",
    "Replication",
    "Reproduction",
    "RunError",
    "Simulation",
    "Solution",
    "backtest",
    "compare",
    "explain",
    "explain_reorder",
    "forecast",
    "load_config",
    "plan",
    "plan_orders",
    "plot_costs",
    "plot_demand",
    "plot_histogram",
    "plot_history",
    "plot_profit",
    "plot_regret",
    "plot_risk",
    "plot_service",
    "reorder",
    "reorder_orders",
    "replay",
    "replicate",
    "reproduce",
    "simulate",
    "solve",
]

_NAMES = {
    "backtesting": ("Backtest", "backtest"),
    "distribution": ("Distribution",),
    "forecasting": ("forecast",),
    "functions": ("load_config",),
    "one_item": ("compare", "solve"),
    "planning": ("Explanation", "explain", "plan", "plan_orders"),
    "plots": (
        "plot_costs",
        "plot_demand",
        "plot_histogram",
        "plot_history",
        "plot_profit",
        "plot_regret",
        "plot_risk",
        "plot_service",
    ),
    "reordering": ("ReorderExplanation", "explain_reorder", "reorder", "reorder_orders"),
    "replaying": ("Replay", "replay"),
    "replication": ("Replication", "replicate"),
    "reproduction": ("Reproduction", "reproduce"),
    "simulation": ("Simulation", "simulate"),
    "solutions": ("ClassicalSolution", "Comparison", "Evaluation", "Solution"),
    "whole_order": ("Orders",),
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}

if TYPE_CHECKING:
    from newsvendor_cli.api.backtesting import Backtest, backtest
    from newsvendor_cli.api.distribution import Distribution
    from newsvendor_cli.api.forecasting import forecast
    from newsvendor_cli.api.functions import load_config
    from newsvendor_cli.api.one_item import compare, solve
    from newsvendor_cli.api.planning import Explanation, explain, plan, plan_orders
    from newsvendor_cli.api.plots import (
        plot_costs,
        plot_demand,
        plot_histogram,
        plot_history,
        plot_profit,
        plot_regret,
        plot_risk,
        plot_service,
    )
    from newsvendor_cli.api.reordering import (
        ReorderExplanation,
        explain_reorder,
        reorder,
        reorder_orders,
    )
    from newsvendor_cli.api.replaying import Replay, replay
    from newsvendor_cli.api.replication import Replication, replicate
    from newsvendor_cli.api.reproduction import Reproduction, reproduce
    from newsvendor_cli.api.simulation import Simulation, simulate
    from newsvendor_cli.api.solutions import ClassicalSolution, Comparison, Evaluation, Solution
    from newsvendor_cli.api.whole_order import Orders
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.api.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
