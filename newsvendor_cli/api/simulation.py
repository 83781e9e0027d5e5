"""`simulate`."""

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from newsvendor_cli.api.evidence import forecast_from
from newsvendor_cli.api.functions import checked, documented, pool_for
from newsvendor_cli.api.results import Result
from newsvendor_cli.api.solutions import Solution
from newsvendor_cli.api.terms import terms_for
from newsvendor_cli.core.answer import Answer, answer
from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.demand.discrete import Discrete
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.terms import Terms
from newsvendor_cli.errors import InputError
from newsvendor_cli.experiments.intervals import Estimates
from newsvendor_cli.experiments.sampling import Draw, regret_bound, sample, sample_until
from newsvendor_cli.files.numbers import read_numbers
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.experiments import MOST_DRAWS, SimulateSettings
from newsvendor_cli.settings.keywords import table_of
from newsvendor_cli.settings.one_item import DemandSettings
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
    given = checked("simulate", settings)
    with pool_for(given) as pool:
        return simulation_for(given, sampler, pool)


def simulation_for(settings: Settings, sampler: Draw | None, pool: Pool) -> Simulation:
    terms, confidence = terms_for(settings), settings["confidence"]
    if "service_level" in settings:
        settings.refuse(["tolerance"], "is in money, so it cannot go with a service_level.")
    model = None
    if sampler or "demand_draws" in settings:
        _check_own_model(settings, "sampler" if sampler else "demand_draws")
        # Draws show no ceiling on demand, so refuse free leftovers now, before any are made.
        answer(Forecast(Discrete([1], [1])), terms).insist()
    else:
        model = answer(forecast_from(settings), terms).insist()
        sampler = model.decision.demand.draw
    samples, bound = _samples(settings, sampler, terms, pool)
    runs = [Estimates(drawn, terms, confidence) for drawn in samples]
    exact = model if model and not np.any(model.simulated) else None
    notes = (
        [note.text for note in model.notes]
        if model
        else [_INDEPENDENT]
        if "demand_draws" in settings
        else []
    )
    if model is None and samples[-1].values[0, 0] < 0:
        notes.append("some of the draws are negative; they are taken as they are")
    demand = exact.decision.demand if exact else None
    largest = max(runs, key=lambda run: run.draws)
    return Simulation(
        pd.DataFrame([row for run in runs for row in run.table_rows(demand)]),
        pd.DataFrame([_summary(run, settings["evaluate"]) for run in runs]),
        Solution(Answer(largest.decision, simulated=True), batch=False),
        Solution(exact, batch=False) if exact else None,
        bound,
        notes,
        confidence,
    )


def _check_own_model(settings: Settings, source: str) -> None:
    others = {"demand_draws", *table_of(DemandSettings)} - {source}
    settings.refuse(sorted(others), f"and {source} conflict: each describes demand. Keep one.")
    if settings["horizon"] != 1:
        raise InputError(f"horizon has no use with {source}: draw the whole horizon's demand.")


def _samples(
    settings: Settings, draw: Draw | None, terms: Terms, pool: Pool
) -> tuple[list[Discrete], float | None]:
    tolerance, confidence, seed = settings["tolerance"], settings["confidence"], settings["seed"]
    counts = list(dict.fromkeys(settings["draws"]))
    if draw is None:
        demands = read_numbers(settings["demand_draws"])
        samples = _leading(demands, sorted(counts) if "draws" in settings else [len(demands)])
        return samples, tolerance and regret_bound(samples[-1], terms, 1 - confidence)
    if tolerance is None:
        return [sample(draw, count, seed, pool) for count in counts], None
    drawn, bound = sample_until(
        tolerance, confidence, draw, terms, max(counts), MOST_DRAWS, seed, pool
    )
    return [drawn], bound


def _leading(demands: Floats, counts: list[int]) -> list[Discrete]:
    """A file's draws are used as they are: resampling them would only fake precision."""
    if len(demands) < max(2, *counts):
        raise InputError(
            f"demand_draws has only {len(demands):,} numbers, and {max(2, *counts):,} draws are "
            "needed. Give a longer file, or lower draws."
        )
    return [Discrete.of(demands[:count]) for count in counts]


def _summary(run: Estimates, own_order: float | None) -> dict[str, float]:
    order = run.decision.order[0]
    return {
        "draws": run.draws,
        **run.order_up_to().named("order_up_to"),
        "order": order,
        **run.profit_of(order).named("expected_profit"),
        **run.difference().named("difference"),
        **({} if own_order is None else run.profit_of(own_order).named("evaluated_profit")),
    }
