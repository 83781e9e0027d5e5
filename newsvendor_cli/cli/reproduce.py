"""`newsvendor reproduce`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from newsvendor_cli.cli.options import command
from newsvendor_cli.cli.output import Output
from newsvendor_cli.errors import RunError
from newsvendor_cli.settings import Settings


@command
def reproduce(settings: Settings, output: Output) -> None:
    """Rebuild the paper's tables and figures, and check its claims.

    The exit status is 1 if any claim fails, other than a known erratum.
    """
    output.check(folder=settings["out"])

    import pandas as pd

    from newsvendor_cli.experiments.paper import all_claims
    from newsvendor_cli.experiments.paper.run import Run
    from newsvendor_cli.report.figures.histograms import paper_figures
    from newsvendor_cli.report.reproduction import report, verdicts

    run = Run(settings["seed"])
    claims = all_claims(run)
    table_2 = [row for sample in run.samples for row in sample.table_rows(run.bayesian.demand)]
    claim_rows = [asdict(claim) | {"verdict": claim.verdict} for claim in claims]
    files: dict[str, Any] = {
        "table_1.csv": pd.DataFrame(run.table_1.values()),
        "table_1_exact.csv": pd.DataFrame(run.table_1_exact.values()),
        "table_2.csv": pd.DataFrame(table_2),
        **{f"fig_{i}.png": figure for i, figure in enumerate(paper_figures(run), 1)},
        "claims.csv": pd.DataFrame(claim_rows),
        "report.md": report(run, claims, table_2),
    }
    output.write({Path(name): content for name, content in files.items()}, settings["out"])
    notable = [
        f"  {c.verdict}: {c.source}, {c.claim}: the paper has {c.paper:.4g}, we get {c.ours:.4g}"
        for c in claims
        if c.verdict != "pass"
    ]
    output.show({"claims": claim_rows}, lambda: [verdicts(claims), *notable])
    if any(claim.verdict == "fail" for claim in claims):
        raise RunError(f"The paper did not reproduce. See {settings['out'] / 'claims.csv'}.")
