"""How many should I stock, when I have little data?

The public names load on first use, so that `newsvendor --help` never waits for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from newsvendor_cli.errors import InputError as InputError
from newsvendor_cli.errors import RunError as RunError

__version__ = "0.3.0"

_NAMES = {
    "backtest": ("Backtest", "backtest"),
    "base": ("load_config",),
    "curves": ("plot_demand", "plot_profit", "plot_risk"),
    "explain": ("Explanation", "ReorderExplanation"),
    "forecast": ("forecast",),
    "inspect": ("Inspection", "inspect"),
    "orders": (
        *("Orders", "plan", "plan_orders", "explain"),
        *("reorder", "reorder_orders", "explain_reorder"),
    ),
    "plots": ("plot_costs", "plot_histogram", "plot_history", "plot_regret", "plot_service"),
    "replay": ("Replay", "replay"),
    "replicate": ("Replication", "environment", "replicate"),
    "reproduce": ("Reproduction", "reproduce"),
    "simulate": ("Simulation", "simulate"),
    "solutions": ("ClassicalSolution", "Comparison", "Distribution", "Evaluation", "Solution"),
    "solve": ("compare", "solve"),
}
"""The public names of each module in `commands`."""

if TYPE_CHECKING:
    from newsvendor_cli.commands.backtest import Backtest as Backtest
    from newsvendor_cli.commands.backtest import backtest as backtest
    from newsvendor_cli.commands.base import load_config as load_config
    from newsvendor_cli.commands.curves import plot_demand as plot_demand
    from newsvendor_cli.commands.curves import plot_profit as plot_profit
    from newsvendor_cli.commands.curves import plot_risk as plot_risk
    from newsvendor_cli.commands.explain import Explanation as Explanation
    from newsvendor_cli.commands.explain import ReorderExplanation as ReorderExplanation
    from newsvendor_cli.commands.forecast import forecast as forecast
    from newsvendor_cli.commands.inspect import Inspection as Inspection
    from newsvendor_cli.commands.inspect import inspect as inspect
    from newsvendor_cli.commands.orders import Orders as Orders
    from newsvendor_cli.commands.orders import explain as explain
    from newsvendor_cli.commands.orders import explain_reorder as explain_reorder
    from newsvendor_cli.commands.orders import plan as plan
    from newsvendor_cli.commands.orders import plan_orders as plan_orders
    from newsvendor_cli.commands.orders import reorder as reorder
    from newsvendor_cli.commands.orders import reorder_orders as reorder_orders
    from newsvendor_cli.commands.plots import plot_costs as plot_costs
    from newsvendor_cli.commands.plots import plot_histogram as plot_histogram
    from newsvendor_cli.commands.plots import plot_history as plot_history
    from newsvendor_cli.commands.plots import plot_regret as plot_regret
    from newsvendor_cli.commands.plots import plot_service as plot_service
    from newsvendor_cli.commands.replay import Replay as Replay
    from newsvendor_cli.commands.replay import replay as replay
    from newsvendor_cli.commands.replicate import Replication as Replication
    from newsvendor_cli.commands.replicate import environment as environment
    from newsvendor_cli.commands.replicate import replicate as replicate
    from newsvendor_cli.commands.reproduce import Reproduction as Reproduction
    from newsvendor_cli.commands.reproduce import reproduce as reproduce
    from newsvendor_cli.commands.simulate import Simulation as Simulation
    from newsvendor_cli.commands.simulate import simulate as simulate
    from newsvendor_cli.commands.solutions import ClassicalSolution as ClassicalSolution
    from newsvendor_cli.commands.solutions import Comparison as Comparison
    from newsvendor_cli.commands.solutions import Distribution as Distribution
    from newsvendor_cli.commands.solutions import Evaluation as Evaluation
    from newsvendor_cli.commands.solutions import Solution as Solution
    from newsvendor_cli.commands.solve import compare as compare
    from newsvendor_cli.commands.solve import solve as solve
else:
    _MODULES = {name: module for module, names in _NAMES.items() for name in names}
    __all__ = sorted(["InputError", "RunError", *_MODULES])

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.commands.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
