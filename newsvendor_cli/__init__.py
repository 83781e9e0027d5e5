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
    "api.backtesting": ("Backtest", "backtest"),
    "api.forecasting": ("forecast",),
    "api.planning": ("Explanation", "explain", "plan", "plan_orders"),
    "api.reordering": ("ReorderExplanation", "explain_reorder", "reorder", "reorder_orders"),
    "api.replaying": ("Replay", "replay"),
    "api.replication": ("Replication", "replicate"),
    "api.whole_order": ("Orders",),
    "commands.compare": ("compare",),
    "commands.functions": ("load_config",),
    "commands.plots": tuple(name for name in __all__ if name.startswith("plot_")),
    "commands.reproduce": ("Reproduction", "reproduce"),
    "commands.simulate": ("Simulation", "simulate"),
    "commands.solutions": (
        "ClassicalSolution",
        "Comparison",
        "Distribution",
        "Evaluation",
        "Solution",
    ),
    "commands.solve": ("solve",),
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}

if TYPE_CHECKING:
    from newsvendor_cli.api.backtesting import Backtest, backtest
    from newsvendor_cli.api.forecasting import forecast
    from newsvendor_cli.api.planning import Explanation, explain, plan, plan_orders
    from newsvendor_cli.api.reordering import (
        ReorderExplanation,
        explain_reorder,
        reorder,
        reorder_orders,
    )
    from newsvendor_cli.api.replaying import Replay, replay
    from newsvendor_cli.api.replication import Replication, replicate
    from newsvendor_cli.api.whole_order import Orders
    from newsvendor_cli.commands.compare import compare
    from newsvendor_cli.commands.functions import load_config
    from newsvendor_cli.commands.plots import (
        plot_costs,
        plot_demand,
        plot_histogram,
        plot_history,
        plot_profit,
        plot_regret,
        plot_risk,
        plot_service,
    )
    from newsvendor_cli.commands.reproduce import Reproduction, reproduce
    from newsvendor_cli.commands.simulate import Simulation, simulate
    from newsvendor_cli.commands.solutions import (
        ClassicalSolution,
        Comparison,
        Distribution,
        Evaluation,
        Solution,
    )
    from newsvendor_cli.commands.solve import solve
else:

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
