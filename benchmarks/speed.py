"""Speed and memory beside peers in the same run, written into docs/performance.md.

With names of tables as arguments, it measures only those. It prints each row's target as well,
and fails if it misses any.
"""

import argparse
import os
import platform
import tempfile
from functools import partial
from pathlib import Path

import speed_catalogue as catalogue
import speed_one_item as one
from allocation import budget_speed
from pages import write_section
from report import report

from newsvendor_cli.report.text import markdown


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="any of one, plan, scale, orders and real")
    parser.add_argument("--data", type=Path, help="the folder that holds exports/ and drivers/")
    arguments = parser.parse_args()
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or imports would be timed as compiling
    tables = {
        "one": [
            one.startup,
            one.decisions,
            one.stockpyl,
            one.one_item,
            one.replicate,
            one.policies,
        ],
        "plan": [catalogue.autoets, catalogue.quick_models, catalogue.odd_shapes],
        "scale": [catalogue.million, catalogue.long_log],
        "orders": [catalogue.reorder, catalogue.on_top_of_reorder, budget_speed, report],
    }
    if arguments.data:
        data = arguments.data.resolve()
        real = (catalogue.retail, catalogue.daily_backtest, catalogue.driven_backtests)
        tables["real"] = [partial(benchmark, data) for benchmark in real]
    machine = (
        f"Measured on {os.cpu_count()} cores ({platform.machine()} {platform.system()}), with "
        f"Python {platform.python_version()} and the versions in `requirements.lock`."
    )
    missed = 0
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in arguments.only or tables:
            rows = [("Work", "Compared with", "Result")]
            for row in (row for benchmark in tables[name] for row in benchmark()):
                print(row, flush=True)
                rows.append((row.work, row.beside, row.measured))
                missed += row.met is False
            write_section("performance.md", name, markdown(rows))
    write_section("performance.md", "machine", machine)
    if missed:
        raise SystemExit(f"Targets missed: {missed}.")


if __name__ == "__main__":
    main()
