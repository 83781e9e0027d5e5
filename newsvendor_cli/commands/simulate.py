"""`simulate`: the paper's posterior sampling (PS), with intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.commands.base import Content, Context, Result, called, documented
from newsvendor_cli.commands.solutions import Solution
from newsvendor_cli.commands.solve import best_order
from newsvendor_cli.commands.stated import terms_for
from newsvendor_cli.core.decision import Answer, answer
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.terms import Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.sampling import Draw, Estimates, regret_bound, sample, sample_until
from newsvendor_cli.read.draws import read_numbers
from newsvendor_cli.read.functions import NamedFunction
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.report.experiments import simulation_blocks
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import MOST_DRAWS, SimulateSettings
from newsvendor_cli.workers import Pool

_INDEPENDENT = "the intervals take the draws as independent, so thin an autocorrelated chain"


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """Posterior sampling."""

    table: pd.DataFrame
    """Table II: the two candidates of each run."""
    runs: pd.DataFrame
    """Each run's order and profit, and the candidates' difference, with intervals."""
    solution: Solution[float]
    """From the run with the most draws."""
    exact: Solution[float] | None
    regret_bound: float | None
    """With `tolerance`: the most profit that the order gives up, at the stated confidence."""
    notes: list[str]
    confidence: float

    _shown = ("solution", "table")

    def to_dict(self) -> dict[str, Any]:
        return self.solution.to_dict() | {
            "confidence": self.confidence,
            "table_2": self.table.to_dict("records"),
            "runs": self.runs.to_dict("records"),
            "exact": self.exact and self.exact.to_dict(),
            "regret_bound": self.regret_bound,
            "notes": self.notes,
        }

    def blocks(self) -> Sequence[Block]:
        return simulation_blocks(self.to_dict())

    def folder_files(self, settings: Settings) -> Mapping[str, Content]:
        return {"table_2.csv": self.table, "runs.csv": self.runs}

    def failure(self, settings: Settings) -> str | None:
        tolerance = settings["tolerance"]
        if tolerance is None or self.regret_bound is None or self.regret_bound <= tolerance:
            return None
        return (
            f"{self.runs['draws'].max():,} draws, the most there can be, do not bring the order "
            f"within a tolerance of {tolerance:g}. Allow a larger one."
        )


@documented("simulate")
def simulate(**settings: Unpack[SimulateSettings]) -> Simulation:
    """Solve by posterior sampling, with intervals: Table II.

    `sampler(rng, count)` is a model of your own: it returns `count` demands over the horizon.

    >>> demands = lambda rng, count: rng.poisson(30, count)
    >>> simulate(sampler=demands, draws=10**5, price=10, cost=1).solution.order
    37
    """
    sampler = settings.get("sampler")
    if sampler is not None and not callable(sampler):
        raise InputError("In Python, sampler is the function itself, not its name.")
    with called("simulate", settings) as (given, context):
        return run(given, context)


def run(settings: Settings, context: Context) -> Simulation:
    terms, draw, exact = terms_for(settings), settings["sampler"], None
    if isinstance(draw, str):
        draw = NamedFunction.load("--sampler", draw)
    if own_model := settings.given(("sampler", "demand_draws")):
        if settings["horizon"] != 1:
            raise InputError(
                f"horizon has no use with {own_model[0]}: draw the whole horizon's demand."
            )
        # Draws show no ceiling on demand, so refuse free leftovers now, before any are made.
        answer(Forecast(Discrete([1], [1])), terms).insist()
        notes = [] if draw else [_INDEPENDENT]
    else:
        best = best_order(settings)
        draw, notes = best.decision.demand.draw, [note.text for note in best.notes]
        exact = None if np.any(best.simulated) else best

    samples, bound = _samples(settings, draw, terms, context.pool)
    if own_model and samples[-1].values[0, 0] < 0:
        notes.append("some of the draws are negative; they are taken as they are")
    runs = [Estimates(drawn, terms, settings["confidence"]) for drawn in samples]
    largest = max(runs, key=lambda each: each.draws)
    demand = exact.decision.demand if exact else None
    return Simulation(
        table=pd.DataFrame([row for each in runs for row in each.table_rows(demand)]),
        runs=pd.DataFrame([each.summary(settings["evaluate"]) for each in runs]),
        solution=Solution(Answer(largest.decision, simulated=True), batch=False),
        exact=Solution(exact, batch=False) if exact else None,
        regret_bound=bound,
        notes=notes,
        confidence=settings["confidence"],
    )


def _samples(
    settings: Settings, draw: Draw | None, terms: Terms, pool: Pool
) -> tuple[list[Discrete], float | None]:
    """Return the demands of each run, and with a tolerance, the bound on the last one's regret."""
    tolerance, risk = settings["tolerance"], 1 - settings["confidence"]
    counts = list(dict.fromkeys(settings["draws"]))
    if draw:
        drawing = partial(sample, draw, seed=settings["seed"], pool=pool)
        if tolerance is None:
            return [*map(drawing, counts)], None
        drawn, bound = sample_until(drawing, max(counts), MOST_DRAWS, terms, tolerance, risk)
        return [drawn], bound
    # A file's draws are used as they are: resampling them would only fake precision.
    assert settings["demand_draws"] is not None
    demands = read_numbers(settings["demand_draws"])
    counts = sorted(counts) if "draws" in settings else [len(demands)]
    if len(demands) < (needed := max(2, *counts)):
        raise InputError(
            f"demand_draws has only {len(demands):,} numbers, and {needed:,} draws are needed. "
            "Give a longer file, or lower draws."
        )
    samples = [Discrete.of(demands[:count]) for count in counts]
    return samples, tolerance and regret_bound(samples[-1], terms, risk)
