"""Policies by name, for `backtest`, `replay` and `replicate` alike."""

from collections.abc import Callable, Sequence
from functools import cache

from newsvendor_cli.api.evidence import named_model
from newsvendor_cli.catalogue.item_settings import ItemSettings
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.loop.policy import Forecaster, Policy
from newsvendor_cli.loop.recommended import Recommended
from newsvendor_cli.loop.registry import REORDER, parsed, rule_class
from newsvendor_cli.settings import Settings


class PolicyMaker:
    """A model's name means the recommended orders under that model. `reorder`, and a rule that
    needs a forecast, use the run's `own` model.
    """

    def __init__(
        self, settings: Settings, own: str, forecaster: Callable[[Model], Forecaster] = Forecaster
    ) -> None:
        """`forecaster` says how a model is used."""
        self._own = own
        self._forecaster = cache(lambda name: forecaster(named_model(name, settings)))

    def models(self, names: Sequence[str]) -> list[Model]:
        """Return the models that these policies forecast with."""
        used = [
            name if name in MODELS else self._own
            for name in names
            if self._class(name).uses_forecast
        ]
        return [self._forecaster(name).model for name in dict.fromkeys(used or [self._own])]

    def policy(self, name: str, items: ItemSettings) -> Policy:
        policy, forecaster = self._class(name), None
        if policy.uses_forecast:
            forecaster = self._forecaster(name if name in MODELS else self._own)
        return policy.named(name, parsed(name)[1], forecaster, items)

    @staticmethod
    def _class(name: str) -> type[Policy]:
        return Recommended if name in (REORDER, *MODELS) else rule_class(parsed(name)[0])
