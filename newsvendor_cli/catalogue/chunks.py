"""The work on one chunk of items, which may run in any process."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from newsvendor_cli.catalogue.cautions import cautions
from newsvendor_cli.catalogue.terms import Terms
from newsvendor_cli.core.answer import FIGURES, Answer, answer
from newsvendor_cli.core.arrays import Floats, Ints, Mask, aligned
from newsvendor_cli.core.economics import Economics
from newsvendor_cli.core.forecast import Notes
from newsvendor_cli.core.models.registry import MODELS, Predictor
from newsvendor_cli.core.panel import Panel

_MOST_CELLS = 1 << 21


class Planned(NamedTuple):
    figures: Floats
    """A row for each of `FIGURES`; NaN for an item with no answer."""
    simulated: Mask
    notes: list[str]
    note_of: Ints
    """Each item's place in `notes`."""


def slices(model: str, items: int, periods: int) -> list[slice]:
    """Chunks that depend on the data alone, never on the number of workers."""
    size = max(min(MODELS[model].chunk, _MOST_CELLS // periods), 1)
    return [slice(start, min(start + size, items)) for start in range(0, items, size)]


def answer_for(predictor: Predictor, panel: Panel, terms: Terms) -> Answer:
    forecast = predictor(panel, np.broadcast_to(terms.horizon, len(panel)))
    unanswered = terms.unanswered | forecast.unanswered
    return answer(replace(forecast, unanswered=unanswered), terms.economics)


def plan_chunk(predictor: Predictor, panel: Panel, terms: Terms) -> Planned:
    return planned(answer_for(predictor, panel, terms), panel)


def planned(result: Answer, panel: Panel) -> Planned:
    """An answer as rows of the plan, with the notes that its history calls for."""
    blank = np.zeros(len(panel), bool)
    notes: Notes = {}
    for reason, items in result.unanswered.items():
        notes[f"no order: {reason}"] = items & ~blank
        blank = blank | items
    general = cautions(panel)
    for text, items in result.notes.items():
        notes[text] = items & ~blank
        if (topic := text.partition(":")[0]) in general:  # the model has said it, and more
            general[topic] = general[topic] & ~notes[text]
    figures = np.where(
        blank, np.nan, aligned(*(getattr(result.decision, name) for name in FIGURES))
    )
    simulated = np.broadcast_to(result.simulated, len(panel))
    return Planned(figures, simulated, *_sentences(notes | general, len(panel)))


def order_chunk(
    predictor: Predictor, panel: Panel, horizon: float, levels: tuple[float, ...]
) -> Floats:
    """What `plan_chunk` would order at each service level, a row for each."""
    forecast = predictor(panel, np.full(len(panel), float(horizon)))
    orders = np.empty((len(levels), len(panel)))
    for row, level in zip(orders, levels, strict=True):
        result = answer(forecast, Economics.of(service_level=level))
        row[:] = result.decision.order
        for items in result.unanswered.values():
            row[np.broadcast_to(items, len(panel))] = np.nan
    return orders


def _sentences(notes: Notes, count: int) -> tuple[list[str], Ints]:
    """The few distinct combinations of notes, and which one each item has."""
    codes = np.zeros(count, np.int64)
    for bit, items in enumerate(notes.values()):
        codes |= items.astype(np.int64) << bit
    distinct, which = np.unique(codes, return_inverse=True)
    texts = ["; ".join(t for bit, t in enumerate(notes) if code >> bit & 1) for code in distinct]
    return texts, which
