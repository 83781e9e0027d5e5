"""What the experiments say: Tables I and II, the policies' regret, and `reproduce`'s report.md."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from math import isclose
from typing import Any

from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.paper.findings import Claim, Findings
from newsvendor_cli.report.blocks import Block, Section, Table
from newsvendor_cli.report.text import MISSING, amount, fixed, known, markdown, percent, units
from newsvendor_cli.settings import Settings

Row = Mapping[str, Any]

_SEEN = {"sales": "sales seen", "times": "times of stock-outs seen", "demand": "all demand seen"}
_IN_TITLE = {
    "true_mean": ", mean {:g}",
    "true_mean_sd": " ± {:.3g}",
    "true_sd": ", s.d. {:g}",
    "true_drift": ", drift {:g}",
    "prior_mean": "; prior {:g}",
    "prior_sd": " ± {:.3g}",
    "prior_shape": "; prior shape {:g}",
    "prior_rate": "; prior rate {:g}",
    "censor_at": "; sample stocked at {:g}",
    "lead_time": "; lead time {:g}",
    "shelf_life": "; shelf life {:g}",
    "fixed_cost": "; fixed cost {:g}",
    "backorders": "; backorders",
}
_SIDES = ("paper", "check")


def _table_1_cells(row: Row, extra_digits: int = 0) -> list[str]:
    digits = {"excess_mean": 2, "excess_sd": 2, "service_mean": 3, "service_sd": 3}
    return [fixed(row[key], places + extra_digits) for key, places in digits.items()]


def _true_rate_rows(table: Iterable[Row]) -> list[list[str]]:
    header = ["n", "Classical profit", "Bayesian profit", "Bayesian gains"]
    return [[*header, "Classical service", "Bayesian service"]] + [
        [units(row["n"])]
        + [fixed(row[f"{side}_true_profit"]) for side in ("classical", "bayesian")]
        + [_with_error(row, "true_profit_gap")]
        + [fixed(row[f"{side}_true_service"], 4) for side in ("classical", "bayesian")]
        for row in table
    ]


def table_1_blocks(table: Sequence[Row], title: str, *, exact: bool) -> list[Block]:
    header = ["n", "Excess mean", "s.d.", "Service mean", "s.d."]
    rows = [[units(row["n"]), *_table_1_cells(row, 2 * exact)] for row in table]
    if not exact:
        header += ["Excess s.e.", "Service s.e."]
        for cells, row in zip(rows, table, strict=True):
            cells += [fixed(row["excess_se"], 3), fixed(row["service_se"], 4)]
    at_true_rate = "Each order at the true rate"
    if known(oracle := table[0]["known_rate_profit"]):
        at_true_rate += f", where knowing that rate earns {amount(oracle)}"
    at_true_rate += "" if exact else " (± one paired s.e.)"
    about = "The classical forecast of profit less the Bayesian, and the classical service."
    return [
        Section(title, [about, Table.of_rows([header, *rows], text=0)]),
        Section(at_true_rate, [Table.of_rows(_true_rate_rows(table), text=0)]),
    ]


def one_order_blocks(table: Sequence[Row]) -> list[Block]:
    header = ["n", "Policy", "Regret", "Gap", "Profit", "claimed", "Service", "claimed"]
    rows = [
        [units(row["n"]), row["policy"]]
        + [_with_error(row, key) for key in ("regret", "gap")]
        + [amount(row[key]) for key in ("profit", "claimed_profit")]
        + [fixed(row[key], 4) for key in ("service", "claimed_service")]
        for row in table
    ]
    return [
        "Regret is the profit lost against the best order for the truth.",
        f"Gap is the profit gained over {rows[0][1]} on the same samples. Each is ± one s.e.",
        Table.of_rows([header, *rows], text=2),
    ]


def many_periods_blocks(table: Sequence[Row], first: int, last: int) -> list[Block]:
    """The totals are over the periods from `first` to `last`."""
    keys = ["cost", *(["profit"] if known(table[0]["profit"]) else []), "regret"]
    header = ["n", "Policy", *map(str.capitalize, keys), "Relative", "Gap", "First order"]
    rows = [
        [units(row["n"]), row["policy"]]
        + [_with_error(row, key) for key in keys]
        + [f"{row['relative_regret']:z,.1%}" if known(row["relative_regret"]) else MISSING]
        + [_with_error(row, "gap"), units(row["first_order"])]
        for row in table
    ]
    scored = f"periods {first:,} to {last:,}" if last > first else f"period {last:,}"
    return [
        f"Totals over {scored}, ± one standard error.",
        "Regret is the cost above that of optimal, which knows the truth.",
        f"Gap is the cost saved over {rows[0][1]} on the same demand.",
        Table.of_rows([header, *rows], text=2),
    ]


def _with_error(row: Row, key: str) -> str:
    """Write a mean to two digits of its standard error."""
    error = row[f"{key}_se"]
    if not (known(row[key]) and error > 1e-9):
        return fixed(row[key])
    digits = min(max(1 - math.floor(math.log10(error)), 0), 6)
    return f"{fixed(row[key], digits)} ± {fixed(error, digits)}"


def contest_title(settings: Settings) -> str:
    """Describe the truth, and what the policies are told, in a line."""
    family = settings.get("truth", "").replace("-", " ").capitalize()
    title = f"{family} demand" if "true_mean" in settings else "Demand from a table"
    for key, words in _IN_TITLE.items():
        title += words.format(settings[key]) if settings[key] else ""
    if settings.given(("periods", "censor_at")) and not settings["backorders"]:
        title += f"; {_SEEN[settings['observe']]}"
    return title


def _table_2_rows(table: Iterable[Row]) -> list[list[str]]:
    return [["Draws", "Candidate", "Quantity", "Profit", "Lower", "Upper", "Exact profit"]] + [
        [units(row["draws"]), row["candidate"], units(row["quantity"])]
        + [amount(row[key]) for key in ("profit", "lower", "upper", "exact_profit")]
        for row in table
    ]


def simulation_blocks(result: Row) -> list[Block]:
    """`result` is the JSON of `simulate`."""
    titles = {
        "order_up_to": "Best stock level",
        "expected_profit": "Its profit",
        "difference": "d_k+1 less d_k",
        "evaluated_profit": "Your order's profit",
    }
    shown = {key: title for key, title in titles.items() if key in result["runs"][0]}
    runs = [
        [units(run["draws"]), units(run["order"]), *(_interval(run, key) for key in shown)]
        for run in result["runs"]
    ]
    blocks: list[Block] = [
        f"Table II: posterior sampling, with {result['confidence'] * 100:g}% intervals",
        Table.of_rows(_table_2_rows(result["table_2"]), text=0),
        Section("", [Table.of_rows([["Draws", "Order", *shown.values()], *runs], text=0)]),
    ]
    if exact := result["exact"]:
        profit = exact["expected_profit"]
        earns = f", earns {amount(profit)}" if known(profit) else ""
        covers = f"covers demand {percent(exact['service_level'])} of the time"
        blocks.append(f"Exactly: the best order is {units(exact['order'])}{earns} and {covers}.")
    if known(bound := result["regret_bound"]):
        blocks.append(
            f"At that confidence, the order is within {amount(bound)} of the best profit."
        )
    return blocks


def _interval(run: Row, key: str) -> str:
    show = units if key == "order_up_to" else amount
    ends = f" [{show(run[f'{key}_lower'])}, {show(run[f'{key}_upper'])}]"
    return show(run[key]) + (ends if known(run[key]) else "")


def verdicts(claims: Sequence[Claim]) -> str:
    paper, ours = (Counter(c.verdict for c in claims if c.claimed_by == by) for by in _SIDES)
    return (
        f"Of the paper's {paper.total()} claims, {paper['pass']} hold, {paper['erratum']} are "
        f"errata and {paper['fail']} fail. Of our own {ours.total()} checks, {ours['pass']} pass."
    )


def finding(claim: Claim) -> str:
    """A claim that did not simply pass, in a line."""
    whose = "the paper has" if claim.claimed_by == "paper" else "we expected"
    figures = f"{whose} {claim.expected:.4g}, we get {claim.ours:.4g}"
    verdict = claim.verdict if claim.claimed_by == "paper" else "our check"
    return f"{verdict}: {claim.source}, {claim.claim}: {'not so' if claim.in_words else figures}"


def markdown_report(found: Findings, figures: str) -> str:
    """`figures` is the format of the figures that it links to."""
    claims, table_2 = found.claims, found.table_2
    paper = [claim for claim in claims if claim.claimed_by == "paper"]
    return f"""\
# The paper, reproduced

David F. Muñoz and David G. Muñoz, *Using simulation to solve the newsvendor problem under
parameter uncertainty*. Written by `newsvendor reproduce --seed {found.seed}`.

{verdicts(claims)}
The table `claims`, in this folder, has every claim and check with its tolerance.

## Errata and failures

{_claims([claim for claim in paper if claim.verdict != "pass"])}

## Cautions

- The paper reports one run of posterior sampling at m = 1,000, and says that larger m should still
  give 41. The chance of 41 is 0.52 there, and 0.87 at 100,000. A miss costs little.
- It says that the service tends to 0.9. Demand is whole, so the limit is F_C(37) = 0.911.
- Corollary 1 is proved for single units. With purchase sizes the excess can be negative.

## The worked example

T = 15, n = 20, Σv = 10, u = 9, w = 1.

{_claims([claim for claim in paper if claim.source == "Worked example"])}

The Bayesian order is the larger because the predictive demand has the wider tails:

![Figure 4: the negative binomial pmf less the Poisson pmf](fig_4.{figures})

## Table I

The excess is B_C(Q_C) − B_B(Q_B) and the service is F_B(Q_C), at a true rate of 2. The paper and
our simulation each use {published.REPLICATIONS:,} replications. The exact rows integrate over Σv.

{_table_1(found)}

The figures show the replications behind three of those rows.

![Figure 1: the excess at n = 20](fig_1.{figures})

![Figure 2: the service at n = 50](fig_2.{figures})

![Figure 3: the service at n = 300](fig_3.{figures})

### Each order at the true rate

The paper leaves this out. The excess is an over-forecast, not money lost: at this true rate the
classical order earns slightly more on average, and covers demand less often. These values are
exact. Knowing the rate earns {amount(found.table_1_exact[20]["known_rate_profit"])}.

{markdown(_true_rate_rows(found.table_1_exact.values()))}

## Table II

Posterior sampling on the worked example, with 95% intervals. Other draws give other candidates.

{_table_2(table_2)}

{_ties(table_2)}

## What the text says of the figures, and the theory

{_claims([c for c in paper if not c.source.startswith(("Table", "Worked"))])}
"""


def _claims(claims: Sequence[Claim]) -> str:
    def shown(claim: Claim, value: float) -> str:
        return ("true" if value else "false") if claim.in_words else f"{value:.6g}"

    rows = [[c.source, c.claim, shown(c, c.expected), shown(c, c.ours), c.verdict] for c in claims]
    return markdown([["Where", "Claim", "Paper", "Ours", "Verdict"], *rows])


def _table_1(found: Findings) -> str:
    rows = [["n", "Source", "Excess mean", "s.d.", "Service mean", "s.d."]]
    for n, cells in published.TABLE_1.items():
        printed = dict(zip(published.TABLE_1_COLUMNS, cells, strict=True))
        rows.append([f"**{n}**", "paper", *_table_1_cells(printed)])
        rows.append(["", "simulated", *_table_1_cells(found.table_1[n])])
        rows.append(["", "exact", *_table_1_cells(found.table_1_exact[n], 2)])
    return markdown(rows)


def _ties(ours: Sequence[Mapping[str, Any]]) -> str:
    """Explain why two candidates can earn the same, and point to any of ours that do."""
    text = (
        "The candidates tie whenever exactly 90% of the draws are at or below d_k. Each unit\n"
        "from d_k to d_k+1 then sells in 10% of the draws, for 9, and is left in 90%, for 1,\n"
        "so it adds nothing. A tie goes to the smaller order."
    )
    tied = [
        f"{first['draws']:,}"
        for first, second in pairwise(ours)
        if first["draws"] == second["draws"] and isclose(first["profit"], second["profit"])
    ]
    return text + (f" Our run of {' and '.join(tied)} draws has one." if tied else "")


def _table_2(ours: Sequence[Mapping[str, Any]]) -> str:
    printed = [dict(zip(ours[0], (*row, None), strict=True)) for row in published.TABLE_2]
    header, *rows = _table_2_rows([*printed, *ours])
    sources = ["paper"] * len(printed) + ["ours"] * len(ours)
    return markdown([["Source", *header], *([s, *r] for s, r in zip(sources, rows, strict=True))])
