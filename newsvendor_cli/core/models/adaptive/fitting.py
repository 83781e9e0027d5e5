"""Learn, once, everything that the items of a catalogue share."""

from dataclasses import dataclass

from newsvendor_cli.core.models.adaptive.censoring import learn_spread, uncensored
from newsvendor_cli.core.models.adaptive.correction import Correction, learn_correction
from newsvendor_cli.core.models.adaptive.history import read, recent
from newsvendor_cli.core.models.adaptive.mechanisms import Mechanisms
from newsvendor_cli.core.models.adaptive.newcomer import Newcomer, learn_newcomer
from newsvendor_cli.core.models.adaptive.replay import replay
from newsvendor_cli.core.models.adaptive.sample import representative
from newsvendor_cli.core.models.adaptive.timing import Timing, learn_timing
from newsvendor_cli.core.panel import Panel

EVERYTHING = Mechanisms()


@dataclass(frozen=True)
class Fitted:
    """Good for any items over the periods of the panel that it was fitted on."""

    use: Mechanisms
    timing: Timing
    spread: float
    """For filling in sold-out periods."""
    correction: Correction | None
    newcomer: Newcomer | None


def fit(panel: Panel, horizon: float, use: Mechanisms = EVERYTHING) -> Fitted:
    """`horizon` is the catalogue's typical one; `predict` takes any other too."""
    panel = representative(recent(panel))
    history = read(panel, capping=use.capping)
    timing = learn_timing(history, panel.calendar, horizon, use)
    exposure = timing.past_exposure(history, timing.factors(history))
    spread, correction = learn_spread(history, exposure), None
    if use.correction and panel.periods > 1:
        filled = uncensored(history, exposure, spread)
        correction = learn_correction(replay(filled, exposure, horizon, use))
    return Fitted(use, timing, spread, correction, learn_newcomer(history, exposure))
