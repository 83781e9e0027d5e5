"""The settings of `solve` and `compare`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypedDict

from newsvendor_cli.core.models.registry import KNOWN_ONLY, LEARNT
from newsvendor_cli.settings.common import OneOrder, PriorSettings
from newsvendor_cli.settings.keywords import (
    Command,
    Each,
    Numbers,
    Setting,
    output,
    section,
    table_of,
)
from newsvendor_cli.settings.kinds import (
    AMOUNT,
    DIRECTORY,
    EACH,
    FIGURE,
    Choice,
    ListOf,
    Number,
    Switch,
)
from newsvendor_cli.settings.outputs import FOLDER, SWEEP


@dataclass(frozen=True)
class ShareOrBlank(Number):
    """A number from 0 to 1. A blank reads as 1."""

    high: float = 1

    def read(self, key: str, value: Any) -> Any:
        is_blank = str(value).strip().lower() in ("", "none", "null", "~", "nan", "<na>")
        return super().read(key, 1 if is_blank else value)


@section("Evidence (arrivals, or times between them, or sales)")
class Evidence(TypedDict, Generic[Each], total=False):
    arrivals: Annotated[
        Each | None, Setting(Number(whole=True, per_item=True), "Clients seen (n).")
    ]
    elapsed: Annotated[
        Each | None,
        Setting(Number(open_ends=True, per_item=True), "Time that they took to arrive."),
    ]
    order_sizes: Annotated[
        Numbers | None,
        Setting(ListOf(Number(whole=True), most=100_000), "How many clients bought 1, 2, … units."),
    ]
    interarrival_times: Annotated[Numbers | None, Setting(ListOf(AMOUNT), "Times between clients.")]
    quantities: Annotated[
        Numbers | None,
        Setting(
            ListOf(Number(low=1, high=100_000, whole=True)),
            "Units that each of those clients bought.",
        ),
    ]
    sales: Annotated[
        Numbers | None, Setting(ListOf(AMOUNT), "Units sold in each period, oldest first.")
    ]
    sold_out: Annotated[
        Sequence[bool] | Numbers | None,
        Setting(ListOf(Switch()), "1 for each period that sold out, else 0."),
    ]
    sold_out_at: Annotated[
        Sequence[float | None] | Numbers | None,
        Setting(
            ListOf(ShareOrBlank()),
            "The share of each period that had passed when it sold out; 1 or blank if it lasted.",
        ),
    ]


@section("Model and prior")
class ItemModelSetting(TypedDict, total=False):
    model: Annotated[
        str | None,
        Setting(
            Choice((*LEARNT, *KNOWN_ONLY)),
            f"Learnt from evidence: {', '.join(LEARNT)}. Known demand: the first four, or "
            f"{', '.join(KNOWN_ONLY)}. Unless told, sales that are too spread out for poisson "
            "get a model that fits.",
            "poisson",
        ),
    ]


@section("Known demand, in place of evidence")
class Known(TypedDict, Generic[Each], total=False):
    mean: Annotated[Each | None, Setting(EACH, "Mean demand in one period.")]
    sd: Annotated[Each | None, Setting(EACH, "Standard deviation of demand in one period.")]
    low: Annotated[
        float | None, Setting(AMOUNT, "For uniform, in place of mean and sd: the least demand…")
    ]
    high: Annotated[float | None, Setting(AMOUNT, "…and the greatest.")]
    values: Annotated[
        Numbers | None, Setting(ListOf(AMOUNT), "For table: the possible demands in one period.")
    ]
    probabilities: Annotated[
        Numbers | None, Setting(ListOf(Number(high=1)), "For table: the chance of each.")
    ]


class DemandSettings(Evidence[Each], ItemModelSetting, PriorSettings, Known[Each], total=False):
    """All that describes one item's demand."""


@section("Output")
class OwnOrder(TypedDict, Generic[Each], total=False):
    evaluate: Annotated[
        Each | None, Setting(EACH, "Judge an order of this many units beside the best one.")
    ]


class CompareSettings(OneOrder[Each], DemandSettings[Each], total=False):
    pass


@section("Output")
class SolveSettings(CompareSettings[Each], OwnOrder[Each], total=False):
    more_data: Annotated[
        float | Numbers | None,
        Setting(
            ListOf(AMOUNT, most=100), "Say what it is worth to observe this much longer first."
        ),
    ]


ARRIVALS = ("arrivals", "elapsed", "order_sizes")
TIMES = ("interarrival_times", "quantities")
SALES = ("sales", "sold_out", "sold_out_at")
KNOWN = tuple(table_of(Known))
"""These are the four ways to state demand."""
HOW_TO_STATE_DEMAND = "Give arrivals and elapsed, or interarrival_times, or sales, or a known mean."

_OUTPUTS = {
    **SWEEP,
    **FOLDER,
    "out": output(DIRECTORY, "Write a sweep to sweep.csv and sweep.png here."),
    "plot": output(FIGURE, "Draw the demand and the profit curve, or the sweep (png, pdf, svg)."),
}
_COMMON = "sales arrivals elapsed horizon price cost service_level model plot"
COMMANDS = {
    "solve": Command(
        table_of(SolveSettings),
        _OUTPUTS,
        common=_COMMON,
        about="""Find the best order for one item.

        Give the money and the evidence, as flags or in the YAML file CONFIG:

        \b
            newsvendor solve --sales 3,0,4,2,5 --horizon 7 --price 10 --cost 6
        """,
    ),
    "compare": Command(
        table_of(CompareSettings),
        _OUTPUTS,
        common=_COMMON,
        about="""Set the classical order beside the Bayesian one.

        The classical model takes its estimates as the truth. This shows what its order claims,
        and what it delivers once their uncertainty is allowed for.
        """,
    ),
}
