"""What `backtest` and `replay` share: how they read the past, and the form of their results."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.commands.context import Context
from newsvendor_cli.commands.models import named_model
from newsvendor_cli.commands.policies import policy_class
from newsvendor_cli.commands.result import Result
from newsvendor_cli.commands.terms import currency
from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.loop.findings import Basis, Findings
from newsvendor_cli.loop.policy import Forecaster
from newsvendor_cli.read.catalogue import catalogue_for
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.report.savings import Report
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import Source


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PastResult(Findings, Result):
    read: list[str]
    """What was read from the files, in sentences."""
    mapping: Mapping[str, Any]
    """How they were read."""

    _shown = ("summary", "savings")

    @classmethod
    def of(cls, found: Findings, settings: Settings, catalogue: Catalogue) -> Self:
        """Add to the figures what a reader needs of the settings and the files."""
        kept = {name: catalogue.attributes[name] for name in settings.get("keep", ())}
        if not kept and "description" in catalogue.labels:
            kept = {"description": catalogue.labels["description"]}
        budget = None if settings.get("budget_column") else settings.get("budget")
        basis = Basis(currency(settings, catalogue), settings.get("holding_rate"), kept, budget)
        found = replace(found, basis=basis, warnings=[*catalogue.warnings, *found.warnings])
        read = [*catalogue.history.summary, *catalogue.account.lines]
        return cls(**vars(found), read=read, mapping=catalogue.account.mapping)

    @abstractmethod
    def _report(self) -> Report: ...

    def blocks(self) -> Sequence[Block]:
        return self._report().blocks()

    def to_html(self) -> str:
        """Return the page that `--report` writes."""
        return self._report().page(self.read)

    def record(self) -> Mapping[str, Any]:
        return {"mapping": self.mapping}


def read_past(
    sales: Source, settings: Settings, context: Context, policies: Iterable[str], own: str
) -> tuple[Catalogue, Callable[[str], Forecaster]]:
    """Read the files for these policies. Also return what gives each policy its forecaster.

    One that is not named after a model forecasts with the run's `own`. In a backtest, a model that
    cannot take stock-outs takes sales as demand, so that it can be compared.
    """

    def model_of(policy: str) -> str:
        return policy if policy in MODELS else own

    forecasters = {}
    for name in [model_of(each) for each in policies if policy_class(each).uses_forecast] or [own]:
        model = named_model(name, settings)
        is_blind = settings.command == "backtest" and model.stock_outs == "refused"
        forecasters[name] = Forecaster(model, ignores_stock_outs=is_blind)
    catalogue = catalogue_for(sales, settings, [each.model for each in forecasters.values()])
    context.tell("", [*catalogue.history.summary, *catalogue.account.lines])
    return catalogue.without_plans(), lambda policy: forecasters[model_of(policy)]
