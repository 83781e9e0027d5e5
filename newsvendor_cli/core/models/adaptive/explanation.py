"""Why one item got its forecast, in a planner's words."""

from collections.abc import Iterator

import numpy as np

from newsvendor_cli.core.arrays import floats
from newsvendor_cli.core.models.adaptive.filters import LONG
from newsvendor_cli.core.models.adaptive.fitting import Fitted
from newsvendor_cli.core.models.adaptive.prediction import NOTHING_KNOWN, Workings, workings
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import counted

NOTICEABLE = 0.02
"""Smaller relative effects go unmentioned."""


def explain(fitted: Fitted, panel: Panel, horizon: float) -> list[str]:
    """`panel` has one row."""
    work = workings(fitted, panel, floats(horizon))
    period = panel.calendar.name
    if not work.unseen[0]:
        lines = [*_level(work, period), *_evidence(work, period)]
    elif fitted.newcomer:
        lines = ["Level: with no history, the item is taken to be like any other in the file."]
    else:
        return [f"No forecast: {NOTHING_KNOWN}."]
    mean = work.mean[0] * work.step[0]
    spread = np.sqrt(work.mean[0] * (1 + work.excess[0])) * work.step[0]
    return [
        *lines,
        *_calendar(fitted, work, horizon, period),
        *_borrowing(work),
        f"Forecast: {_figure(mean)} over the horizon, give or take {_figure(spread)}.",
    ]


def _level(work: Workings, period: str) -> Iterator[str]:
    belief, step = work.belief, work.step[0]
    level = _figure(work.own.level[0] * step)
    if not work.own.sold[0]:
        yield f"Level: nothing has sold yet, which suggests about {level} per {period}."
        return
    average = _figure(belief.rates[LONG, 0] * step)
    yield f"Level: {level} per ordinary {period} now; {average} on average since the first sale."
    memory = belief.periods[LONG, 0] * belief.support[0] / belief.exposure[LONG, 0]
    yield f"Memory: the level rests on about the last {counted(max(round(memory), 1), period)}."
    spread = np.sqrt(work.own.level[0] * belief.dispersion[0]) * step
    share = belief.occasions[LONG, 0] / belief.periods[LONG, 0]
    yield (
        f"Lumpiness: it sells in {share:.0%} of {period}s, about {_figure(belief.size[0] * step)} "
        f"when it does; a {period} strays from the level by about {_figure(spread)}."
    )


def _evidence(work: Workings, period: str) -> Iterator[str]:
    history = work.history
    if capped := int(history.capped.sum()):
        ceiling = _figure(history.counts.max() * work.step[0])
        yield f"Freak sales: {counted(capped, period)} counted as only {ceiling}."
    if censored := int(history.censored.sum()):
        yield f"Stock-outs: sales count as a floor on demand in {counted(censored, period)}."


def _calendar(fitted: Fitted, work: Workings, horizon: float, period: str) -> Iterator[str]:
    if horizon > 0 and abs(work.exposure[0] / horizon - 1) > NOTICEABLE:
        causes = [pattern.cycle.name for pattern in fitted.timing.patterns]
        if fitted.timing.closed[work.history.counts.shape[1] - 1 :].any():
            causes.append("closed days")
        yield (
            f"Calendar ({', '.join(causes)}): the horizon of {horizon:g} is worth "
            f"{_figure(work.exposure[0])} ordinary {period}s."
        )


def _borrowing(work: Workings) -> Iterator[str]:
    if work.unseen[0] or work.own.mean[0] == 0:
        return
    on_mean = work.mean[0] / work.own.mean[0]
    on_spread = np.sqrt(on_mean * (1 + work.excess[0]) / (1 + work.own.excess[0]))
    if max(abs(on_mean - 1), abs(on_spread - 1)) > NOTICEABLE:
        yield (
            "Borrowing: judging by how such histories turned out earlier in the file, the mean "
            f"moves by {on_mean - 1:+.0%} and the spread by {on_spread - 1:+.0%}."
        )


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
