"""The commands' figures, each on a Matplotlib `Axes` of the caller's, or on a new one."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from newsvendor_cli.errors import InputError
from newsvendor_cli.report.figures import experiments
from newsvendor_cli.report.figures.style import legend, new_axes

if TYPE_CHECKING:
    from newsvendor_cli.commands.backtest import Backtest
    from newsvendor_cli.commands.explain import Explanation
    from newsvendor_cli.commands.replicate import Replication


def plot_history(result: "Explanation", ax: Axes | None = None) -> Axes:
    """An explained item's sales and forecast against time.

    >>> plot_history(explain("examples/sales.csv", "mug", service_level=0.9)).get_xlabel()
    'Date'
    """
    result.draw(ax := ax or new_axes())
    return ax


def plot_costs(result: "Backtest", ax: Axes | None = None) -> Axes:
    """A backtest's cost by model.

    >>> len(plot_costs(backtest("examples/sales.csv", models=["poisson", "sba"])).patches)
    2
    """
    experiments.draw_costs(ax := ax or new_axes(), result.summary)
    return ax


def plot_service(result: "Backtest", ax: Axes | None = None) -> Axes:
    """The service that a backtest achieved against that asked.

    >>> plot_service(backtest("examples/sales.csv", models=["sba"])).get_xlabel()
    'Service asked'
    """
    experiments.draw_service(ax := ax or new_axes(), result.summary)
    return ax


def plot_histogram(result: "Replication", of: str, n: int, ax: Axes | None = None) -> Axes:
    """The replications' "excess" or "service" at sample size n.

    >>> runs = replicate(sample_sizes=[20], horizon=15, unit_profit=9, unit_loss=1)
    >>> plot_histogram(runs, "excess", 20).get_ylabel()
    'Replications'
    """
    if n not in result.histograms.get(of, {}):
        raise InputError(f"This run has no histogram of {of} at n = {n}. See its `histograms`.")
    ax = ax or new_axes()
    histogram = result.histograms[of][n]
    experiments.draw_histogram(ax, of, histogram, f"n = {n:,}", result.critical_ratio)
    return ax


def plot_regret(result: "Replication", ax: Axes | None = None) -> Axes:
    """Each policy's regret against the sample size, with bands of 95% confidence.

    After a run with `periods`, it is the regret so far against time, from the first sample size.

    >>> runs = replicate(truth="poisson", true_mean=3, sample_sizes=[2, 20], price=10, cost=1)
    >>> plot_regret(runs).get_yscale()
    'log'
    """
    if result.regret is None or not result.regret["regret"].count():
        raise InputError("This run has no regret to draw. Replicate with truth and money.")
    ax = ax or new_axes()
    if result.by_period is None:
        experiments.draw_by_size(ax, result.regret, "regret")
    else:
        first = result.by_period["n"].iloc[0]
        experiments.draw_by_period(ax, result.by_period, first, "cumulative_regret")
    legend(ax)
    return ax
