"""The contract that every model keeps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Literal, Self, final

import numpy as np

from newsvendor_cli.core.arrays import Floats, aligned, anywhere
from newsvendor_cli.core.demand.batches import Uplifted
from newsvendor_cli.core.demand.protocol import Demand
from newsvendor_cli.core.forecast import Forecast, Window
from newsvendor_cli.core.models.observed import Over, Prior, censored, completed, unflagged
from newsvendor_cli.core.notes import Note
from newsvendor_cli.core.panel import Panel

StockOuts = Literal["censored", "ignored", "refused"]


@dataclass(frozen=True)
class Model(ABC):
    """`fit` on a whole catalogue, then `predict` or `explain` any part of it, in any process.

    A model does not raise for one item. It gives that item a harmless distribution and a reason.
    """

    name: str = ""
    prior: Prior = field(default_factory=Prior)
    ignores_stock_outs: bool = field(default=False, kw_only=True)
    """Whether it is told to take sales as demand, even in a period that sold out."""

    takes_prior: ClassVar[bool] = False
    takes_knowledge: ClassVar[bool] = False
    """Whether it uses a panel's drivers, holidays, groups, `like` and priors by item."""
    takes_arrivals: ClassVar[bool] = False
    """Whether it is the paper's model, which clients counted over a stretch of time also feed."""
    takes_times: ClassVar[bool] = False
    """Whether it learns from the time of a stock-out itself, and needs no estimate of demand."""
    needs_purchases: ClassVar[bool] = False
    """Whether it learns from the single rows of a transaction log."""
    bayesian: ClassVar[bool] = True
    """Whether it averages over uncertain parameters, and so differs from `classical`."""
    has_ceiling: ClassVar[bool] = False
    """Whether `max_multiple` bounds its orders for a catalogue."""
    chunk: ClassVar[int] = 4096
    """Items at a time in a catalogue."""

    @property
    @abstractmethod
    def stock_outs(self) -> StockOuts:
        """Whether sold-out periods count as lower bounds, count as demand, or stop the order."""

    @abstractmethod
    def forecast(self, panel: Panel, horizon: Floats) -> Forecast:
        """The model's own mathematics. Callers use `predict`."""

    def forecast_from(self, panel: Panel, horizon: Floats, start: float, reach: Floats) -> Forecast:
        """`forecast` for a horizon that begins `start` periods on, with windows to `reach`.

        Only a model whose coming periods differ needs one of its own.
        """
        return self.forecast(panel, horizon)

    @abstractmethod
    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        """The counterpart that takes the most likely parameters as the truth."""

    @classmethod
    def prior_with(cls, mean: float, precision: float) -> Prior:
        """The prior under which mean demand has this `mean`, and (mean / s.d.)² = `precision`."""
        return Prior(precision, precision / mean, stated=True)

    @property
    def pools_items(self) -> bool:
        """Whether `fit` learns anything, so that the items of a panel inform each other."""
        return type(self).fit is not Model.fit

    def fit(self, panel: Panel) -> Self:
        """Learn what the items share. In most models they share nothing."""
        return self

    @final
    def evidence(self, panel: Panel) -> Panel:
        """Return the panel with its stock-outs in the form that this model learns from."""
        if self.ignores_stock_outs or self.stock_outs == "ignored":
            return unflagged(panel)
        return panel if self.takes_times else completed(panel)

    @final
    def predict(
        self, panel: Panel, horizon: Floats, start: float = 0, reach: Floats | None = None
    ) -> Forecast:
        """Each item's demand over its horizon, whatever other items are in the panel.

        The horizon, and the time of the forecast's windows, begin `start` periods from now. The
        windows go as far as `reach`, which is the horizon unless told, and back as far as now.
        """
        panel = self.evidence(panel)
        horizon = aligned(horizon, np.zeros(len(panel)))[0]
        reach = horizon if reach is None else np.maximum(horizon, reach)
        forecast = self.forecast_from(panel, horizon, start, reach)
        if self.stock_outs == "refused" and panel.sold_out is not None:
            refusal = Note(
                "cannot_take_stock_outs",
                f"model {self.name} cannot take sold_out periods, whose demand is censored "
                "(use model adaptive or poisson)",
                anywhere(censored(panel)),
            )
            forecast = replace(forecast, unanswered=(refusal, *forecast.unanswered))
        window = forecast.window or partial(self._anew, panel)
        if panel.uplift is None:
            return replace(forecast, window=window)
        gone = Note("discontinued", "discontinued, so nothing is ordered", panel.uplift == 0)
        return replace(
            forecast,
            demand=Uplifted(forecast.demand, panel.uplift),
            window=partial(_uplifted, window, panel.uplift),
            notes=(gone, *(note.only(~gone.items) for note in forecast.notes)),
            unanswered=tuple(note.only(~gone.items) for note in forecast.unanswered),
        )

    def explain(self, panel: Panel, horizon: Floats, start: float = 0) -> list[list[str]]:
        """Say what the model learnt about each item, beyond the plain sums of its history."""
        return [[] for _ in range(len(panel))]

    def _anew(self, panel: Panel, start: Floats, length: Floats) -> Demand:
        """Stand in for windows that a model lacks. Its coming periods are then all alike."""
        return self.forecast(panel, aligned(length, np.zeros(len(panel)))[0]).demand


def exchangeable(forecast: Forecast, horizon: Floats, over: Over) -> Forecast:
    """Add the windows of periods that are all alike. Each length is worked out once, by `over`."""
    found = {horizon.tobytes(): forecast.demand}
    return replace(forecast, window=partial(_by_length, over, found, len(horizon)))


def _by_length(over: Over, found: dict[bytes, Demand], n: int, _: Floats, length: Floats) -> Demand:
    length = aligned(length, np.zeros(n))[0]
    if (key := length.tobytes()) not in found:
        found[key] = over(length)
    return found[key]


def _uplifted(window: Window, uplift: Floats, start: Floats, length: Floats) -> Demand:
    return Uplifted(window(start, length), uplift)


class PlugInModel(Model):
    """A model with no uncertain parameters, which is its own classical counterpart."""

    bayesian = False

    def classical(self, panel: Panel, horizon: Floats) -> Forecast:
        return self.predict(panel, horizon)
