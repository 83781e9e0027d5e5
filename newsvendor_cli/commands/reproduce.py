"""`reproduce`: the paper's tables and figures, and a verdict on each of its claims."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from newsvendor_cli.commands.base import Content, Context, Result, called, documented
from newsvendor_cli.experiments.paper.claims import findings, only_unlucky
from newsvendor_cli.report.blocks import Block, Bullets
from newsvendor_cli.report.experiments import finding, markdown_report, verdicts
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.keywords import Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reproduction(Result):
    """The paper's tables and figures, and a verdict on each claim."""

    _shown = ("verdict",)

    def __init__(self, seed: int, figure_format: str = "png") -> None:
        self._found = found = findings(seed)
        claims = found.claims
        self.table_1 = pd.DataFrame(found.table_1.values())
        self.table_1_exact = pd.DataFrame(found.table_1_exact.values())
        self.table_2 = pd.DataFrame(found.table_2)
        self.claims = pd.DataFrame(claim.row() for claim in claims)
        self.verdict: str = verdicts(claims)
        self._failed = [claim for claim in claims if claim.verdict == "fail"]
        self.reproduced: bool = all(claim.claimed_by == "check" for claim in self._failed)
        """Whether the paper's claims hold, but for the errata. The seed has no part in that."""
        self.report: str = markdown_report(found, figure_format)
        """In Markdown."""

    def figures(self) -> "list[Figure]":
        """Figures 1 to 4."""
        from newsvendor_cli.report.figures.experiments import paper_figures

        return paper_figures(self._found)

    def to_dict(self) -> dict[str, Any]:
        return {"claims": self.claims}

    def blocks(self) -> Sequence[Block]:
        notable = [finding(claim) for claim in self._found.claims if claim.verdict != "pass"]
        return [self.verdict, Bullets(notable)]

    def remarks(self) -> Mapping[str, Sequence[str]]:
        text = f"our own simulation was unlucky at seed {self._found.seed}. Try another seed"
        return {"Warning": [f"The paper's claims stand; {text}"] * only_unlucky(self._failed)}

    def folder_files(self, settings: Settings) -> Mapping[str, Content]:
        return {
            "table_1.csv": self.table_1,
            "table_1_exact.csv": self.table_1_exact,
            "table_2.csv": self.table_2,
            **{f"fig_{i}.png": figure for i, figure in enumerate(self.figures(), 1)},
            "claims.csv": self.claims,
            "report.md": self.report,
        }

    def failure(self, settings: Settings) -> str | None:
        what = "A check of our own failed" if self.reproduced else "The paper did not reproduce"
        is_sound = not self._failed or only_unlucky(self._failed)
        return None if is_sound else f"{what}. See {settings['out'] / 'report.md'}."


@documented("reproduce")
def reproduce(**settings: Unpack[Seed]) -> Reproduction:
    """Rebuild the paper's tables and figures, and check its claims.

    >>> reproduce().reproduced
    True
    """
    with called("reproduce", settings) as (given, context):
        return run(given, context)


def run(settings: Settings, context: Context) -> Reproduction:
    return Reproduction(settings["seed"], settings["figure_format"][0])
