"""report.md: our tables and figures beside the paper's."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import isclose
from typing import Any

from newsvendor_cli.experiments.paper import published
from newsvendor_cli.experiments.paper.findings import Claim, Findings
from newsvendor_cli.report.experiments import table_1_cells, table_2_rows, true_rate_rows
from newsvendor_cli.report.text import amount, markdown

_SIDES = ("paper", "check")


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


def report(found: Findings, figures: str) -> str:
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

{markdown(true_rate_rows(found.table_1_exact.values()))}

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
        rows.append([f"**{n}**", "paper", *table_1_cells(printed)])
        rows.append(["", "simulated", *table_1_cells(found.table_1[n])])
        rows.append(["", "exact", *table_1_cells(found.table_1_exact[n], 2)])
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
    header, *rows = table_2_rows([*printed, *ours])
    sources = ["paper"] * len(printed) + ["ours"] * len(ours)
    return markdown([["Source", *header], *([s, *r] for s, r in zip(sources, rows, strict=True))])
