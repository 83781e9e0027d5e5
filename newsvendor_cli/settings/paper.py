"""The settings of `simulate` and `reproduce`."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypedDict

from newsvendor_cli.settings.common import OrderTerms, Seed, Workers
from newsvendor_cli.settings.keywords import (
    Command,
    Numbers,
    Setting,
    Source,
    output,
    section,
    table_of,
)
from newsvendor_cli.settings.kinds import (
    DIRECTORY,
    LEVEL,
    POSITIVE,
    Function,
    ListOf,
    Number,
    Place,
)
from newsvendor_cli.settings.one_item import DemandSettings, OwnOrder
from newsvendor_cli.settings.outputs import FOLDER

MOST_DRAWS = 100_000_000


@section("Sampling")
class Sampling(TypedDict, total=False):
    draws: Annotated[
        int | Numbers | None,
        Setting(
            ListOf(Number(low=2, high=MOST_DRAWS, whole=True), most=100),
            "Demands to draw (m); a run for each.",
            (100, 1000),
        ),
    ]
    confidence: Annotated[float | None, Setting(LEVEL, "Level of the intervals.", 0.95)]
    tolerance: Annotated[
        float | None, Setting(POSITIVE, "Draw until the order is within this of the best profit.")
    ]
    sampler: Annotated[
        Callable[[Any, int], Any] | None,
        Setting(Function(), "Your own model: a function NAME(rng, count). Never from a config."),
    ]
    demand_draws: Annotated[
        Source | None, Setting(Place(), "Your own model: a file with a column of demands.")
    ]


class SimulateSettings(
    Sampling, OrderTerms[float], DemandSettings[float], OwnOrder[float], Seed, Workers, total=False
):
    pass


_RESULTS = output(DIRECTORY, "Write the tables, figures and report here.", Path("results"))
_DIGITS = replace(FOLDER["digits"], default=8)  # the digits beyond differ between processors
COMMANDS = {
    "simulate": Command(
        table_of(SimulateSettings),
        FOLDER,
        common="draws sales arrivals elapsed horizon price cost sampler out",
        about="""Solve by posterior sampling, with intervals (Table II).

        It takes any model that `solve` takes, and shows the exact answer beside its own. For a
        model of your own, give --sampler or --demand-draws.
        """,
    ),
    "reproduce": Command(
        table_of(Seed),
        FOLDER | {"out": _RESULTS, "digits": _DIGITS},
        common="out seed",
        about="""Rebuild the paper's tables and figures, and check its claims.

        The exit status is 1 if anything fails, but for an erratum or our own simulation's bad luck.
        """,
    ),
}
