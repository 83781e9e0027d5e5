"""The models that are learnt from sales, by name, and what each can take."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from newsvendor_cli.core.arrays import Floats, anywhere
from newsvendor_cli.core.forecast import Forecast
from newsvendor_cli.core.models import (
    adaptive,
    baselines,
    compound,
    empirical,
    exponential,
    negative_binomial,
    normal,
    poisson,
)
from newsvendor_cli.core.models.observed import censored
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.core.prior import RATE_KEYS, Prior
from newsvendor_cli.settings import Settings


@dataclass(frozen=True)
class Model:
    predict: Callable[[Panel, Floats, Prior], Forecast] | None
    """None for the adaptive model, which learns its prior from the catalogue first."""
    classical: Callable[[Panel, Floats], Forecast] = poisson.classical
    takes_prior: bool = False
    takes_stock_outs: bool = True
    chunk: int = 4096
    """Items at a time in a catalogue."""


MODELS = {
    "poisson": Model(poisson.predict, takes_prior=True),
    "negative-binomial": Model(
        negative_binomial.predict,
        negative_binomial.classical,
        takes_prior=True,
        takes_stock_outs=False,
        chunk=256,
    ),
    "normal": Model(normal.predict, normal.classical, takes_stock_outs=False),
    "exponential": Model(exponential.predict, exponential.classical, takes_prior=True),
    "empirical": Model(empirical.predict, empirical.classical, takes_stock_outs=False),
    "compound": Model(compound.predict, takes_prior=True, takes_stock_outs=False, chunk=64),
    "adaptive": Model(None),
    "classical": Model(baselines.classical),
    "classical-normal": Model(baselines.classical_normal),
    "sba": Model(baselines.sba),
}


def prior_for(name: str, settings: Settings) -> Prior:
    """The prior in the settings; one that the model would ignore is refused."""
    if not MODELS[name].takes_prior:
        takers = ", ".join(name for name, model in MODELS.items() if model.takes_prior)
        settings.refuse(
            (key for key in RATE_KEYS if settings.get(key)),
            f"does not apply to model {name}. Remove it, or use one of {takers}.",
        )
    return Prior.from_settings(settings, name)


class Predictor:
    """A model made ready on a whole catalogue, to forecast any part of it in any process."""

    def __init__(self, name: str, panel: Panel, horizon: float, prior: Prior) -> None:
        self.name, self._model = name, MODELS[name]
        self._fitted: adaptive.Fitted | None = None
        self._predict: Callable[[Panel, Floats], Forecast]
        if self._model.predict:
            self._predict = partial(self._model.predict, prior=prior)  # type: ignore[call-arg]
        else:
            self._fitted = adaptive.fit(panel, horizon)
            self._predict = partial(adaptive.predict, self._fitted)

    def __call__(self, panel: Panel, horizon: Floats) -> Forecast:
        forecast = self._predict(panel, horizon)
        if self._model.takes_stock_outs or panel.sold_out is None:
            return forecast
        refusal = (
            f"model {self.name} cannot take sold_out periods, whose demand is censored "
            "(use model adaptive or poisson)"
        )
        unanswered = {refusal: anywhere(censored(panel))} | forecast.unanswered
        return replace(forecast, unanswered=unanswered)

    def explain(self, panel: Panel, horizon: float) -> list[str]:
        """What the model learnt about one item, beyond the plain sums of its history."""
        return [] if self._fitted is None else adaptive.explain(self._fitted, panel, horizon)
