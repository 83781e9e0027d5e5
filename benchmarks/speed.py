"""Speed and memory, beside peers and plainer work in the same run. It fails if it misses a target.

Every row is printed with its target. A run of all the groups also writes the main rows into
docs/evidence.md.
"""

import argparse
import os
import platform
import tempfile
from functools import partial
from pathlib import Path

import speed_catalogue as catalogue
import speed_one_item as one
from pages import write_section
from report import report

from newsvendor_cli.report.text import markdown

GROUPS = {
    "one": [one.startup, one.decisions, one.stockpyl, one.one_item, one.replicate, one.policies],
    "plan": [catalogue.autoets, catalogue.quick_models, catalogue.odd_shapes],
    "scale": [catalogue.million, catalogue.long_log],
    "orders": [catalogue.reorder, catalogue.on_top_of_reorder, catalogue.on_a_busy_machine],
    "limits": [catalogue.budget, catalogue.suppliers],
    "page": [report],
}
ON_REAL_SALES = [catalogue.retail, catalogue.daily_backtest, catalogue.driven_backtests]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(GROUPS)} and real")
    parser.add_argument("--data", type=Path, help="the folder that holds exports/ and drivers/")
    arguments, groups = parser.parse_args(), dict(GROUPS)
    if arguments.data:
        groups["real"] = [partial(each, arguments.data.resolve()) for each in ON_REAL_SALES]
    if unknown := set(arguments.only) - set(groups):
        parser.error(f"no such group, or it needs --data: {', '.join(sorted(unknown))}")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or imports would be timed as compiling

    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in arguments.only or groups:
            for row in (row for benchmark in groups[name] for row in benchmark()):
                print(row, flush=True)
                rows.append(row)
    if not arguments.only:
        shown = [(row.work, row.beside, row.measured) for row in rows if row.shown]
        table = markdown([("Work", "Compared with", "Result"), *shown])
        machine = (
            f"Measured on {os.cpu_count()} cores ({platform.machine()} {platform.system()}), with "
            f"Python {platform.python_version()} and the versions in `requirements.lock`."
        )
        write_section("evidence.md", "speed", table)
        write_section("evidence.md", "machine", machine)
    if missed := sum(row.met is False for row in rows):
        raise SystemExit(f"Targets missed: {missed}.")


if __name__ == "__main__":
    main()
