"""The adaptive model: discounted Gamma–Poisson filters, corrected on the catalogue's own past.

`fit` learns what items share, `predict` forecasts any of them, and `explain` says why.
The method and its measurements are in docs/adaptive.md.
"""

from newsvendor_cli.core.models.adaptive.explanation import explain
from newsvendor_cli.core.models.adaptive.fitting import Fitted, fit
from newsvendor_cli.core.models.adaptive.mechanisms import Mechanisms
from newsvendor_cli.core.models.adaptive.prediction import predict

__all__ = ["Fitted", "Mechanisms", "explain", "fit", "predict"]
