"""Packs, fixed costs and minimums leave a gap that no multiplier closes. A knapsack closes it.

An option's reduced loss is how far it scores below its row's best at the multipliers. The reduced
losses of a better answer sum to less than the gap, so few options are left to combine. They are
combined within each supplier first, and then across the suppliers and the other rows.
"""

import numpy as np

from newsvendor_cli.core.allocation import knapsack
from newsvendor_cli.core.allocation.knapsack import SPEND, Alternatives, comparable
from newsvendor_cli.core.allocation.multipliers import Selection
from newsvendor_cli.core.allocation.options import Options, picked
from newsvendor_cli.core.allocation.problem import Problem
from newsvendor_cli.core.allocation.relaxation import dual_bound, subsidised_scores
from newsvendor_cli.core.arrays import Floats, Ints

_BANDS = 1500
"""The partial answers kept for the whole order."""
_LEAST_BANDS_BY_SUPPLIER = 300
_BANDS_FOR_ALL_ROWS = 40_000
"""Within a supplier, the partial answers kept are this many ÷ the rows that may change."""


def repair(problem: Problem, options: Options, choice: Selection, most_rows: int) -> Selection:
    """Improve the choice by changing at most `most_rows` rows, those nearest to a tie.

    Whole suppliers may also be skipped or brought back. If nothing is better, `choice` is returned.
    """
    slack = problem.room - choice.use
    gap = dual_bound(problem, options, choice) - choice.gain if slack >= 0 else np.inf
    stages = _Changes(problem, options, choice, gap).stages(most_rows)
    found = knapsack.best_within(stages, slack, gap, _BANDS)
    if found is None:
        return choice
    rows, new_picks = found
    picks = choice.picks.copy()
    picks[rows] = new_picks
    chosen, suppliers = options.at(picks), problem.suppliers
    gain, use = chosen.gain.sum(), chosen.use.sum()
    if use > problem.room or (gain <= choice.gain and slack >= 0):  # by floating-point error
        return choice
    skipped = suppliers.spread(suppliers.total(chosen.order) == 0)
    unskipped = np.where(skipped, choice.unskipped, picks)
    return choice._replace(picks=picks, unskipped=unskipped, gain=gain, use=use)


class _Changes:
    """The changes to a choice whose reduced loss is within the gap, as a knapsack's stages."""

    def __init__(self, problem: Problem, options: Options, choice: Selection, gap: float) -> None:
        self._problem, self._options, self._choice, self._gap = problem, options, choice, gap
        self._spend = options.order * problem.goal.cost[:, None]
        score = subsidised_scores(problem, options, choice)
        self._loss = score.max(axis=1, keepdims=True) - score
        is_other_order = options.order != picked(options.order, choice.unskipped)[:, None]
        self._worth_trying = (self._loss <= gap) & is_other_order

    def stages(self, most_rows: int) -> list[Alternatives]:
        """Give a stage for each supplier, and then one for each row that has none."""
        of = self._problem.suppliers.of
        rows = self._nearest_to_a_tie(most_rows)
        suppliers = np.unique(of[of >= 0])
        if len(suppliers) > most_rows:
            suppliers = np.intersect1d(suppliers, of[rows])
        bands = max(_LEAST_BANDS_BY_SUPPLIER, _BANDS_FOR_ALL_ROWS // max(len(rows), 8))
        by_supplier = [self._of_supplier(each, rows[of[rows] == each], bands) for each in suppliers]
        by_row = [self._of_row(row) for row in rows[of[rows] < 0]]
        by_supplier.sort(key=lambda stage: -np.ptp(stage.figures[knapsack.GAIN]))
        return by_supplier + by_row

    def _nearest_to_a_tie(self, most_rows: int) -> Ints:
        """Give the rows that lose least for each unit of use, or else of spend, that they move."""
        centre = self._choice.unskipped
        moving = self._options.use if self._problem.limit else self._spend
        moved = np.abs(moving - picked(moving, centre)[:, None])
        extra_loss = self._loss - picked(self._loss, centre)[:, None]
        rates = np.where(self._worth_trying, extra_loss / np.maximum(moved, 1e-100), np.inf)
        least_rate = rates.min(axis=1)
        rows = np.argsort(least_rate, kind="stable")[:most_rows]
        return rows[np.isfinite(least_rate[rows])]

    def _of_row(self, row: int) -> Alternatives:
        """Give the row's distinct orders. The changes are from its order if it is not skipped."""
        options, centre = self._options, self._choice.unskipped[row]
        others = np.flatnonzero(self._worth_trying[row])
        others = others[np.unique(options.order[row, others], return_index=True)[1]]
        picks = np.concatenate([[centre], others])
        changes = [
            table[row, picks] - table[row, centre]
            for table in (options.gain, options.use, self._spend)
        ]
        return Alternatives(
            np.array([row]), picks[:, None], np.array([*changes, self._loss[row, picks]])
        )

    def _of_supplier(self, supplier: int, changing: Ints, bands: int) -> Alternatives:
        """Give the supplier's order as it is, the best that reach its minimum, and none at all."""
        suppliers, choice = self._problem.suppliers, self._choice
        members = np.flatnonzero(suppliers.of == supplier)
        lacking = suppliers.needed[supplier] - self._spend[members, choice.unskipped[members]].sum()
        by_row = [self._of_row(row) for row in changing]
        ranges = comparable(np.array([np.ptp(stage.figures[SPEND]) for stage in by_row]))
        finest_last = [by_row[place] for place in np.argsort(-ranges, kind="stable")]
        found = knapsack.ways_to_reach(finest_last, lacking, self._gap, bands)

        reaching = np.tile(choice.unskipped[members], (len(found.picks), 1))
        reaching[:, np.searchsorted(members, found.rows)] = found.picks
        ways = [choice.picks[members], reaching]
        if not self._problem.unskippable[supplier]:
            ways.append(np.zeros(len(members), np.int64))
        picks = np.vstack(ways)

        def change(table: Floats) -> Floats:
            return (table[members, picks] - table[members, picks[0]]).sum(axis=1)

        gain, use = change(self._options.gain), change(self._options.use)
        score = gain - choice.multiplier * use
        figures = np.array([gain, use, change(self._spend), score.max() - score])
        return Alternatives(members, picks, figures)
