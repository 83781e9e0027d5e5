"""What the pages of `backtest` and `replay` share: the saving, how sure it is, and what it took."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from newsvendor_cli.loop.findings import Findings
from newsvendor_cli.loop.registry import ACTUAL
from newsvendor_cli.report.account_text import account_lines
from newsvendor_cli.report.html.page import render
from newsvendor_cli.report.html.parts import Axis, Figure, PageColumn, aligned, sentence
from newsvendor_cli.report.policy_names import called, ours_called
from newsvendor_cli.report.savings import (
    OURS_BETTER,
    OURS_WORSE,
    Saving,
    more_or_less,
    setback_sentence,
)
from newsvendor_cli.report.text import estimate, known

_MOST_SETBACKS = 10


class PolicyTable(NamedTuple):
    """A table with a row for each policy."""

    title: str
    about: str
    policies: Sequence[str]
    columns: list[PageColumn]


def savings_page(
    found: Findings,
    *,
    savings: Sequence[Saving],
    otherwise: str,
    verbs: tuple[str, str],
    figures: list[Figure],
    tables: Sequence[PolicyTable],
    **values: Any,
) -> str:
    """Lead with the first of the `savings`, or with the headline `otherwise` if there is none.

    `verbs` word a gain and a loss, with `{}` for its size. Further `values` go to the template.
    """
    period, headline, lede = found.history.panel.calendar.name, otherwise, []
    if savings:
        lead = savings[0]
        size = lead.written(abs(lead.value))
        outcome = f"{verbs[lead.value < 0].format(size)} than" if lead.value else "done as well as"
        doubt = ", but that could be chance" if lead.is_doubtful else ""
        rival = called(lead.baseline, period)
        headline = f"{ours_called(found.ours, period)} would have {outcome} {rival}{doubt}"
        lede = _lede(found, savings)
        figures = [*_lead_figures(lead), *figures]
    names = [*tables[-1].policies, *(saving.baseline for saving in savings)]
    meanings = {name: sentence(called(name, period))[:-1] for name in names}
    meanings[found.ours] = f"Ours: {called(found.ours, period)}"
    return render(
        "savings.html",
        headline=sentence(headline).removesuffix("."),
        lede=lede,
        figures=figures,
        ours=found.ours,
        savings=savings,
        colours={OURS_BETTER: "s0", OURS_WORSE: "s1"},
        scale=Axis.over(end for each in savings for end in (each.value, each.lower, each.upper)),
        tables=[
            (title, about, [PageColumn("Method", list(policies), text=True), *columns])
            for title, about, policies, columns in tables
        ],
        setbacks=_setbacks(found, in_money=bool(savings) and savings[0].largest is not None),
        meanings=meanings,
        known=known,
        more_or_less=more_or_less,
        warnings=found.warnings,
        notes=[sentence(note) for note in found.notes],
        read=[*found.history.summary, *account_lines(found.account)],
        **values,
    )


def _lede(found: Findings, savings: Sequence[Saving]) -> list[str]:
    lead, lede = savings[0], []
    if lead.baseline != ACTUAL and len(savings) > 1:
        lede.append(f"That is against the strongest of {len(savings)} alternatives.")
    lede += [lead.certainty, lead.outlay]
    if lead.largest is None:
        lede.append("The cost is that of shortages and leftovers; no prices were given.")
    return list(filter(None, lede))


def _lead_figures(lead: Saving) -> list[Figure]:
    against = "against your own orders" if lead.baseline == ACTUAL else "against that rule"
    figures = [Figure("Loss" if lead.value < 0 else "Gain", lead.written(abs(lead.value)), against)]
    extras = {"Purchases": lead.extra_purchases, "Money in stock": lead.extra_mean_stock_value}
    return figures + [
        Figure(title, estimate(abs(extra)), "less" if extra < 0 else "more")
        for title, extra in extras.items()
        if known(extra)
    ]


def _setbacks(found: Findings, *, in_money: bool) -> tuple[str, list[PageColumn]] | None:
    """A sentence, and a table of the items with the largest losses."""
    if found.setbacks is None:
        return None
    rival = called(found.setbacks.baseline, found.history.panel.calendar.name)
    said, worst = setback_sentence(found.setbacks, rival), found.setbacks.items[:_MOST_SETBACKS]
    if len(found.setbacks.items) > _MOST_SETBACKS:
        said += f" These are the {_MOST_SETBACKS} largest losses."
    measure = "Loss, in money" if in_money else "Loss, in weighted units"
    table = [
        PageColumn("Item", list(worst["item"]), text=True),
        PageColumn(measure, aligned(worst["loss"])),
    ]
    return said, table if len(worst) else []
