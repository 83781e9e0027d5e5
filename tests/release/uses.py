"""Uses of the documented interface, and of the files that users stored with each release.

`released.json` is what release 84e9e35 gave for them. Never record it from later code. To add a
use, run this file with that release's Python.

The folders `inputs/format_N` hold one file of each kind, as release 0f9d5ea (1), 5106acb (2) and
84e9e35 (3) wrote or documented it.
"""

import contextlib
import json
import re
import shutil
import tempfile
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

import newsvendor_cli as nv
from newsvendor_cli.cli.main import cli

HERE = Path(__file__).parent
FOR_ONE_ITEM = ["solve", "compare", "simulate", "replicate", "reproduce"]
COMMANDS = [*FOR_ONE_ITEM, "plan", "backtest", "reorder", "replay", "forecast"]

ONE = "--arrivals 20 --elapsed 10 --horizon 15 --unit-profit 9 --unit-loss 1"
PLAN = "plan sales.csv --items items.csv --model poisson"
CARRIED = "sales.csv --items items.csv --model poisson --lead-time 1 --holding-rate 0.25"
TRUTH = "replicate --truth poisson --true-mean 5 --sample-sizes 4 --replications 20"
LINES = [
    f"solve {ONE} --evaluate 37 --more-data 5 --plot demand.png",
    f"solve {ONE} --cvar 0.2 --sweep fixed_cost=0,5 --out grid",
    f"compare {ONE}",
    f"compare {ONE} --sweep service_level=0.5,0.9 --out levels.csv",
    f"simulate {ONE} --evaluate 40 --tolerance 50 --out sampled",
    "replicate --sample-sizes 5 --replications 20 --out table",
    f"{TRUTH} --price 3 --cost 1 --save-replications --out regret",
    f"{TRUTH} --periods 3 --holding-cost 1 --shortage-cost 9 --policies reorder --out periods",
    "reproduce",
    f"{PLAN} --horizon 4",
    f"{PLAN} --budget 500 --out orders.xlsx --explain mug --plot mug.svg --report orders.html",
    f"{PLAN} --layout send --split-by item --exclude *e* --out orders.csv",
    f"{PLAN} --horizon 2 --each-period --out orders.parquet",
    f"reorder {CARRIED} --shelf-life 4 --ahead 3 --projection ahead.csv --out orders.csv",
    f"replay {CARRIED} --periods 4 --table-format csv,tex --figure-format pdf --out replay",
    "backtest sales.csv --items items.csv --models poisson,sba --origins 2 --out past",
    "forecast sales.csv --model poisson --horizon 2 --price 10 --out forecast.csv",
]
"""Their JSON keeps its keys, and their files their names and columns."""

ORDERS = ("orders", "order")
STORED = {
    "solve format_1/config.yaml": ("expected_profit",),
    "plan sales.csv --model poisson --price 9 --cost 4 --items format_1/items.csv": ORDERS,
    "plan sales.csv --model poisson --service-level 0.9 --items format_2/items.csv": ORDERS,
    "plan sales.csv --config format_2/config.yaml --horizon 3": ("orders", "order_up_to"),
    "backtest sales.csv --config format_2/run.yaml --out again": ("summary", "cost"),
    f"{PLAN} --previous format_2/orders.csv": ("orders", "previous_order"),
    f"{PLAN} --previous format_2/orders.xlsx": ("orders", "previous_order"),
    "plan sales.csv --model poisson --horizon 4 --only-listed --items format_3/items.csv": ORDERS,
    "plan sales.csv --config format_3/config.yaml": ORDERS,
    "backtest sales.csv --config format_3/run.yaml --out again": ("summary", "cost"),
    f"{PLAN} --previous format_3/orders.csv": ("orders", "previous_order"),
    f"{PLAN} --horizon 4 --open-orders format_3/open_orders.csv": ORDERS,
    f"{PLAN} --items format_3/changes.csv": ORDERS,
    "forecast sales.csv --model poisson --previous format_3/forecast.csv": ("previous",),
}
"""Each line, with the place in its JSON of figures that show the file was read whole."""

WORKED = {"arrivals": 20, "elapsed": 10, "horizon": 15, "unit_profit": 9, "unit_loss": 1}
PLANNED = {"model": "poisson", "items": "items.csv"}
REPEATED = PLANNED | {"lead_time": 1, "holding_rate": 0.25}
WHOLE_ORDER = "table totals review suppliers curve lines warnings to_html"
CALLS = {
    "solve": (WORKED, "demand evaluated notes to_frame"),
    "compare": (WORKED, "bayesian classical notes to_frame"),
    "simulate": (WORKED, "table runs solution exact regret_bound notes"),
    "replicate": (
        {"sample_sizes": [5], "replications": 10},
        "table replications regret by_period notes",
    ),
    "reproduce": ({}, "table_1 table_1_exact table_2 claims report reproduced figures"),
    "plan": (PLANNED, ""),
    "plan_orders": (PLANNED, WHOLE_ORDER),
    "explain": (PLANNED | {"item": "mug"}, "item lines history solution notes"),
    "reorder": (REPEATED, ""),
    "reorder_orders": (REPEATED, f"{WHOLE_ORDER} projection"),
    "explain_reorder": (REPEATED | {"item": "mug"}, "item lines figures projection notes"),
    "replay": (
        REPEATED | {"periods": 4},
        "summary savings by_period stock scored notes warnings to_html",
    ),
    "backtest": (
        {"models": ["poisson", "sba"], "price": 10, "cost": 6},
        "summary savings money orders windows origins notes warnings to_html",
    ),
    "forecast": ({"model": "poisson", "price": 10}, ""),
}
"""Each function's keywords, and the attributes of its result."""


@contextlib.contextmanager
def among_inputs():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(HERE / "inputs", folder, dirs_exist_ok=True)
        yield


def printed(line):
    result = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def shape(value):
    """The keys of a mapping, with the shape of each value; the columns of a table; else None."""
    if isinstance(value, pd.DataFrame):
        return list(value)
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return list(value[0])
    return {key: shape(each) for key, each in value.items()} if isinstance(value, dict) else None


def flags(name):
    """A command's flags, each with whether it takes a value."""
    listed = re.findall(r"^  (--[\w\[\]-]+)( \S)?", printed(f"{name} --help"), re.M)
    return {flag.replace("[no-]", "no-"): bool(value) for flag, value in listed}


def outputs(line):
    """The shape of a run's JSON, and of each file that it writes."""
    before = set(Path().rglob("*"))
    figures = json.loads(printed(f"{line} --json"))
    readers = {".csv": pd.read_csv, ".parquet": pd.read_parquet}
    readers[".xlsx"] = lambda path: pd.read_excel(path, engine="calamine")
    written = sorted(path for path in set(Path().rglob("*")) - before if path.is_file())
    files = {p.as_posix(): readers[p.suffix](p) if p.suffix in readers else None for p in written}
    return shape({"json": figures, "files": files})


def returned(name):
    """The class of a function's result, and the shape of its figures and attributes."""
    keywords, attributes = CALLS[name]
    result = getattr(nv, name)(*["sales.csv"] * (name not in FOR_ONE_ITEM), **keywords)
    classes = [
        each for each in nv.__all__ if each[0].isupper() and isinstance(result, getattr(nv, each))
    ]
    is_table = isinstance(result, pd.DataFrame)
    parts = {"table": result, "attrs": result.attrs} if is_table else {"json": result.to_dict()}
    parts |= {key: getattr(result, key) for key in attributes.split()}
    return shape(parts | dict.fromkeys(classes))


def stored(line):
    """The figures that a line with a stored file gives."""
    figures = json.loads(printed(f"{line} --json"))
    for key in STORED[line]:
        figures = [row[key] for row in figures] if isinstance(figures, list) else figures[key]
    return figures


def public_names(_):
    return dict.fromkeys(name for name in nv.__all__ if callable(getattr(nv, name)))


USES = {
    "public names": (public_names, None),
    **{f"flags of {name}": (flags, name) for name in COMMANDS},
    **{line: (outputs, line) for line in LINES},
    **{f"Python {name}": (returned, name) for name in CALLS},
    **{line: (stored, line) for line in STORED},
}

if __name__ == "__main__":
    entries = []
    for key, (use, argument) in USES.items():
        with among_inputs():
            entries.append(f"{json.dumps(key)}:\n  {json.dumps(use(argument))}")
    (HERE / "released.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")
