"""Divisions of the items: the whole catalogue, the planner's groups, and the key's columns."""

from typing import Literal, NamedTuple

import numpy as np

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.models.adaptive.sums import Cells
from newsvendor_cli.core.panel import Panel

Kind = Literal["whole", "groups", "stores"]


class Grouping(NamedTuple):
    """A division of the items, by a column of a panel's `groups` or `stores`, or into one whole."""

    kind: Kind
    column: int
    codes: Ints
    """The groups that were learnt from, in ascending order."""

    def of(self, panel: Panel) -> Ints:
        """Each item's place in `codes`, or −1."""
        if self.kind == "whole":
            return np.zeros(len(panel), np.int64)
        own = getattr(panel, self.kind)[:, self.column]
        place = np.searchsorted(self.codes, own).clip(0, len(self.codes) - 1)
        return np.where(self.codes[place] == own, place, -1)

    def sums(self, panel: Panel, values: Cells) -> Cells:
        """From a last axis of items to one of groups, each of which has some of the items."""
        if self.kind == "whole":
            return values.sum(axis=-1, keepdims=True)
        group = self.of(panel)
        order = np.argsort(group, kind="stable")
        firsts = np.searchsorted(group[order], np.arange(len(self.codes)))
        return np.add.reduceat(values[..., order], firsts, axis=-1)

    def to_items(self, panel: Panel, values: Cells) -> Cells:
        """From a last axis of groups to one that fits the items, with 0 for those in none."""
        if self.kind == "whole":
            return values
        group = self.of(panel)
        return values.take(group, axis=-1) * (group >= 0)


def groupings_of(panel: Panel, *kinds: Kind) -> list[Grouping]:
    """The whole catalogue, and then each column of these kinds that divides it, coarsest first."""
    found = [Grouping("whole", 0, np.zeros(1, np.int64))]
    for kind in kinds:
        columns = getattr(panel, kind)
        for column, own in enumerate(() if columns is None else columns.T):
            codes, members = np.unique(own[own >= 0], return_counts=True)
            if (members > 1).any() and members.max() < len(panel):
                found.append(Grouping(kind, column, codes))
    return sorted(found, key=lambda grouping: len(grouping.codes))
