"""`newsvendor replicate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from newsvendor_cli.cli.options import command
from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.cli.sweep import sweep
from newsvendor_cli.report.experiment_text import learning_lines, regret_lines, replication_lines
from newsvendor_cli.settings import Settings, key_of

if TYPE_CHECKING:
    from newsvendor_cli.api.replication import Replication

_PANELS = {"Mean excess": {"excess_mean": ""}, "Classical service": {"service_mean": ""}}
_REGRET_PANELS = {"Regret": {"regret": ""}, "Service": {"service": ""}}
_LEARNING_PANELS = {"Regret": {"regret": ""}, "Cost": {"cost": ""}}


@command
def replicate(settings: Settings, output: Output) -> None:
    """Repeat the paper's experiment (Table I), or try any policies on any truth.

    In the paper's, each replication sees n clients and solves both ways. It records the classical
    model's forecast of profit less the Bayesian's (the excess), the service that its order
    delivers, and how both orders fare at the true rate. With no settings, it runs the paper's.

    With --truth, each replication sees n periods of that demand, and every policy orders from them:

    \b
        newsvendor replicate --truth gamma --true-mean 30 --true-sd 15 --price 10 --cost 1 \\
            --model normal --policies bayesian,classical,saa,scarf

    With --periods too, each policy goes on to order, sell and learn from its own sales:

    \b
        newsvendor replicate --truth poisson --true-mean 5 --periods 50 --lead-time 2 \\
            --holding-cost 1 --shortage-cost 9 --policies reorder,kaplan-meier,base-stock:19
    """
    from newsvendor_cli.api.functions import pool_for
    from newsvendor_cli.api.replication import replication_for, with_defaults

    def rows(point: Settings) -> tuple[list[dict[str, Any]], list[str]]:
        result = replication_for(point, pool)
        return result.table.to_dict("records"), result.notes

    with pool_for(settings, command_line=True) as pool:
        if settings["sweep"]:
            return sweep(settings, output, rows, _sweep_panels(settings))
        settings = with_defaults(settings)
        output = replace(output, settings=settings)
        output.check(folder=settings["out"])
        result = replication_for(settings, pool)
    if "out" in settings:
        output.write(_files(result), settings["out"])
    table, above = result.table.to_dict("records"), [result.caveat] if result.caveat else []
    if "periods" in settings:
        lines = learning_lines(table, settings["periods"], settings["warm_up"])
    elif "truth" in settings:
        lines = regret_lines(table)
    else:
        lines = replication_lines(table, result.title, exact=bool(settings["exact"]))
    output.show(result.to_dict(), lambda: [*(f"Note: {text}." for text in above), *lines])
    return tell("Note", [note for note in result.notes if note not in above])


def _sweep_panels(settings: Settings) -> dict[str, dict[str, str]]:
    swept = {key_of(entry.partition("=")[0]) for entry in settings["sweep"]}
    if "periods" in settings or "periods" in swept:
        return _LEARNING_PANELS
    return _REGRET_PANELS if "truth" in settings else _PANELS


def _files(result: "Replication") -> dict[Path, Any]:
    from newsvendor_cli.report.figures.by_period import by_period_figure
    from newsvendor_cli.report.figures.by_size import regret_figure, table_1_figure
    from newsvendor_cli.report.figures.histograms import histogram_grid

    if result.regret is None:
        main, figure = "table_1", table_1_figure(result.table, result.critical_ratio)
    elif result.by_period is None:
        main, figure = "regret", regret_figure(result.table, result.critical_ratio, result.title)
    else:
        main, figure = "regret", by_period_figure(result.by_period, result.title)
    files = {
        f"{main}.csv": result.table,
        f"{main}.png": figure,
        **({} if result.by_period is None else {"by_period.csv": result.by_period}),
        **({} if result.replications is None else {"replications.csv": result.replications}),
        **{
            f"{name}.png": histogram_grid(name, by_size, result.critical_ratio)
            for name, by_size in result.histograms.items()
        },
    }
    return {Path(name): content for name, content in files.items()}
