"""`plan --explain` and `plan --plot`: one item of a plan, in words and in a figure."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from newsvendor_cli.api.solution import Solution
from newsvendor_cli.catalogue.chunks import answer_for, planned
from newsvendor_cli.catalogue.plan import Planner
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.report.catalogue_text import coverage, history_lines, item_name, reasoning_lines
from newsvendor_cli.report.decision_text import solution_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Explanation:
    def __init__(self, planner: Planner, item: str | None, ignore_case: bool) -> None:
        row = _find(planner.keys, item, ignore_case)
        rows = slice(row, row + 1)
        self._planner, self._name = planner, item_name(planner.keys.iloc[row])
        self._panel, self._terms = planner.panel(rows), planner.terms.rows(rows)
        self._answer = answer_for(planner.predictor, self._panel, self._terms)

    def lines(self) -> list[str]:
        predictor, horizon = self._planner.predictor, self._terms.horizon
        (note,) = planned(self._answer, self._panel).notes
        lines = [f"Item {self._name}, under model {predictor.name}", *history_lines(self._panel)]
        if not self._answer.unanswered:
            decision = self._answer.decision
            low, high = decision.demand.quantile([0.05, 0.95]).stock
            money = {key: value.item() for key, value in vars(decision.economics).items()}
            lines += predictor.explain(self._panel, horizon.item())
            lines += reasoning_lines(coverage(self._planner.history, horizon), low, high, money)
            lines += solution_lines(Solution(self._answer, batch=False).to_dict())
        return [*lines, f"Note: {note}."] if note else lines

    def figure(self) -> "Figure":
        from newsvendor_cli.report.figures.decision import item_figure

        return item_figure(self._name, self._panel, self._answer.insist().decision)


def _find(keys: pd.DataFrame, item: str | None, ignore_case: bool) -> int:
    if item is None:
        if len(keys) > 1:
            raise InputError("--plot draws one item. Name it with --explain ITEM.")
        return 0
    for joint in (",", ", ", " / ", "/", " ", "-", "|"):
        names = keys.iloc[:, 0]
        for column in keys.columns[1:]:
            names = names + joint + keys[column]
        same = names.str.casefold() == item.casefold() if ignore_case else names == item
        if same.any():
            return int(np.argmax(same))
    known = [",".join(key) for key in keys.head(20_000).itertuples(index=False)]
    raise InputError(
        f"--explain: there is no item {quoted(item)}."
        + (nearest(item, known) or f" Name it as the output does, such as {quoted(known[0])}.")
    )
