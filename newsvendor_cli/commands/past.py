"""What `backtest` and `replay` share: how they read the past, and the form of their results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from newsvendor_cli.catalogue.evidence import Catalogue
from newsvendor_cli.commands.base import Context, Result
from newsvendor_cli.commands.stated import named_model
from newsvendor_cli.commands.terms import currency
from newsvendor_cli.core.models.model import Model
from newsvendor_cli.core.models.registry import MODELS
from newsvendor_cli.loop.books import Findings
from newsvendor_cli.loop.policy import policy_class
from newsvendor_cli.loop.registry import REORDER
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
    _own_keys: ClassVar[tuple[str, ...]]
    """Those of its JSON that the other command lacks."""
    _report: ClassVar[type[Report]]

    @classmethod
    def of(cls, found: Findings, settings: Settings, catalogue: Catalogue) -> Self:
        """Add to the figures what a reader needs of the settings and the files."""
        kept = {name: catalogue.attributes[name] for name in settings.get("keep", ())}
        if not kept and "description" in catalogue.labels:
            kept = {"description": catalogue.labels["description"]}
        found = replace(
            found,
            warnings=[*catalogue.warnings, *found.warnings],
            currency=currency(settings, catalogue),
            holding_rate=settings.get("holding_rate"),
            descriptions=kept,
        )
        read = [*catalogue.history.summary, *catalogue.account]
        return cls(**vars(found), read=read, mapping=catalogue.mapping)

    def to_dict(self) -> dict[str, Any]:
        keys = "summary", "savings", *self._own_keys, "notes", "warnings"
        return {key: getattr(self, key) for key in keys}

    def blocks(self) -> Sequence[Block]:
        return self._report(self).blocks()

    def to_html(self) -> str:
        """Return the page that `--report` writes."""
        return self._report(self).page(self.read)

    def record(self) -> Mapping[str, Any]:
        return {"mapping": self.mapping}


def read_past(
    sales: Source, settings: Settings, context: Context, policies: Iterable[str]
) -> Catalogue:
    """Read the files for the models of these policies, and say what was read."""
    names = [name for name in policies if policy_class(name).uses_forecast] or [REORDER]
    catalogue = catalogue_for(sales, settings, [past_model(settings, name) for name in names])
    context.tell("", [*catalogue.history.summary, *catalogue.account])
    return catalogue.without_plans()


def past_model(settings: Settings, policy: str) -> Model:
    """Return the model that a policy is named after, or else the run's own.

    In a backtest, one that cannot take stock-outs takes sales as demand, so that it is compared.
    """
    model = named_model(policy if policy in MODELS else settings.get("model", "adaptive"), settings)
    is_blind = settings.command == "backtest" and model.stock_outs == "refused"
    return replace(model, ignores_stock_outs=is_blind)
