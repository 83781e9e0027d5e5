"""`newsvendor simulate`."""

from pathlib import Path

from newsvendor_cli.cli.options import command
from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.errors import RunError
from newsvendor_cli.report.experiment_text import simulation_lines
from newsvendor_cli.settings import Settings


@command
def simulate(settings: Settings, output: Output) -> None:
    """Solve by posterior sampling, with intervals (Table II).

    It takes any model that `solve` takes, and shows the exact answer beside its own. For a model
    of your own, give --sampler or --demand-draws.
    """
    from newsvendor_cli.api.functions import pool_for
    from newsvendor_cli.api.simulation import simulation_for
    from newsvendor_cli.files.sampler import NamedFunction

    output.check(folder=settings["out"])
    sampler = (
        NamedFunction.load("--sampler", settings["sampler"]) if "sampler" in settings else None
    )
    with pool_for(settings, command_line=True) as pool:
        result = simulation_for(settings, sampler, pool)
    output.write(
        {Path("table_2.csv"): result.table, Path("runs.csv"): result.runs}, settings["out"]
    )
    figures = result.to_dict()
    output.show(figures, lambda: simulation_lines(figures))
    tell("Note", result.notes)
    if result.regret_bound is not None and result.regret_bound > settings["tolerance"]:
        raise RunError(
            f"{result.runs['draws'].max():,} draws, the most there can be, do not bring the order "
            f"within a tolerance of {settings['tolerance']:g}. Allow a larger one."
        )
