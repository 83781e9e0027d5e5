"""What the explanations of `plan` and `reorder` share."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from newsvendor_cli.api.results import Result
from newsvendor_cli.catalogue.columns import RowNotes, item_notes
from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.catalogue.forecasts import Forecasts
from newsvendor_cli.catalogue.lines import Lines
from newsvendor_cli.core.notes import overdue
from newsvendor_cli.errors import InputError
from newsvendor_cli.report.catalogue_text import history_lines, item_name
from newsvendor_cli.settings import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ItemExplanation(Result):
    """One item of a catalogue, with its forecast."""

    notes: list[str]

    def __init__(
        self, catalogue: Catalogue, forecasts: Forecasts, settings: Settings, item: str | None
    ) -> None:
        row = 0
        if item is not None:
            row = catalogue.find(str(item), by="--explain", ignore_case=settings["ignore_case"])
        elif len(catalogue) > 1:
            raise InputError("--plot draws one item. Name it with --explain ITEM.")
        self._rows, self._model = slice(row, row + 1), forecasts.model
        self._overdue = (
            [] if catalogue.overdue is None else [overdue(catalogue.overdue[self._rows])]
        )
        self.item: str = item_name(catalogue.keys.iloc[row])
        self.panel, self.forecast = forecasts.panel.rows(self._rows), forecasts.of(self._rows)

    @cached_property
    def lines(self) -> list[str]:
        lines = [f"Item {self.item}, under model {self._model.name}", *history_lines(self.panel)]
        lines += self._reasons()
        return [*lines, f"Note: {'; '.join(self.notes)}."] if self.notes else lines

    def _own_notes(self, alone: Lines) -> list[str]:
        """The item's notes, before the whole order has had its say."""
        notes = item_notes(alone.unanswered, (*alone.notes, *self._overdue), alone.cautions, 1)
        return list(RowNotes.of(notes, 1).of_row(0).values())

    @abstractmethod
    def _reasons(self) -> Sequence[str]: ...

    @abstractmethod
    def figure(self) -> "Figure": ...

    def __str__(self) -> str:
        return "\n".join(self.lines)
