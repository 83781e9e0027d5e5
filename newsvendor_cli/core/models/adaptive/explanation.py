"""Why an item got its forecast, in a planner's words. Each function is about the first item."""

from collections.abc import Iterator

import numpy as np

from newsvendor_cli.core.arrays import Floats
from newsvendor_cli.core.models.adaptive.parameters import RemarkParameters
from newsvendor_cli.core.models.adaptive.remarks import NOTHING_KNOWN
from newsvendor_cli.core.models.adaptive.shared import Workings
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import counted


def explain(work: Workings, panel: Panel, overlap: Floats, params: RemarkParameters) -> list[str]:
    """`overlap` is how much of each coming span lies within the horizon."""
    if work.unknown[0]:
        return [f"No forecast: {NOTHING_KNOWN}."]
    period = panel.calendar.name
    if work.unsold[0]:
        lines = [
            f"Level: nothing has sold in {counted(int(work.observed[0]), period)}, so it gets less "
            "than an item that sold one unit in that time."
        ]
    else:
        lines = [*_level(work, panel, params), *_sales(work, period)]
    lines += _effects(work, panel, overlap, params)
    if panel.uplift is not None and panel.uplift[0] not in (0, 1):
        lines.append(f"Uplift: × {panel.uplift[0]:g}, as the item file says.")
    return lines


def _level(work: Workings, panel: Panel, params: RemarkParameters) -> Iterator[str]:
    state, period = work.start.state, panel.calendar.name
    scale = work.start.scale[0] / work.factors.usual[0]
    level = f"{_figure(state.level[0] * scale)} per ordinary {period}"
    if np.isnan(work.prior.mean[0]):
        # Support is counted in ordinary periods, of which a busy one is worth several.
        memory = int(np.clip(np.rint(state.support[0]), 1, work.observed[0]))
        yield f"Level: {level} now, which rests on about the last {counted(memory, period)}."
    else:
        yield (
            f"Level: {level}. It starts from {_figure(work.prior.mean[0])}, going by "
            f"{_source_of_prior(panel)}, and its own sales count for {work.start.own[0]:.0%}."
        )
    if work.step[0]:
        yield f"Step: only the last {counted(int(work.step[0]), period)} are at today's level."
    if abs(state.growth[0]) > params.noticeable / 10:
        yield f"Trend: {state.growth[0]:+.1%} a {period}, which is expected to fade slowly."


def _source_of_prior(panel: Panel) -> str:
    if panel.prior_mean is not None and panel.prior_mean[0] > 0:
        return "your prior"
    if panel.like is not None and np.nansum(panel.like.sales[0]) > 0:
        return "the item that it is like"
    return "the other items of its group or of the file"


def _sales(work: Workings, period: str) -> Iterator[str]:
    state, history, scale = work.start.state, work.history, work.start.scale[0]
    share = state.odds[0] / (1 + state.odds[0])
    if state.occasions[0] and share < 0.85 and state.occasions[0] < work.observed[0]:
        often = f"{share:.0%}" if share >= 0.01 else "under 1%"
        size = _figure(state.size[0] * scale)
        yield f"Lumpiness: lately it sells in {often} of {period}s, about {size} when it does."
    if state.bulk_ratio[0]:
        size = _figure(state.bulk_size[0] * scale)
        yield (
            f"Bulk orders: now and then a sale comes with some {size} more. The level leaves out "
            f"these, which add {state.bulk_ratio[0]:.0%} to it."
        )
    if history.censored is not None and (censored := int(history.censored[:, 0].sum())):
        yield f"Stock-outs: sales count as a floor on demand in {counted(censored, period)}."


def _effects(
    work: Workings, panel: Panel, overlap: Floats, params: RemarkParameters
) -> Iterator[str]:
    last, factors = panel.periods - 1, work.factors
    open_time = overlap * factors.opening.share[last:, 0]
    if not np.isclose(open_time.sum(), overlap.sum()):
        closed, horizon = _figure(overlap.sum() - open_time.sum()), overlap.sum()
        yield f"Closures: no demand is expected in {closed} of the {horizon:g} coming periods."
    if not open_time.any():
        return

    def change(factor: Floats) -> float:
        return float((factor * open_time).sum() / open_time.sum() - 1)

    parts = factors.driven.parts if factors.driven else {}
    changes = {name: change(np.exp(logs[:, 0])) for name, logs in parts.items()}
    changes |= {f"the {name}": change(index[last:, 0]) for name, index in factors.seasons.items()}
    for name, share in changes.items():
        if abs(share) > params.noticeable:
            yield f"Effect of {name}: {share:+.0%} over the horizon, against an ordinary period."
    borrowed = change(np.exp(work.borrowing[:, 0]))
    if abs(borrowed) > params.noticeable and not work.unsold[0]:
        yield f"Borrowing: {borrowed:+.0%}, judging by how such histories turned out in the file."


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
