"""The awkward files with known answers, through the command line."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

from tests.files.reading import DATA

FILES = DATA / "files"
CASES = json.loads((DATA / "files.json").read_text(encoding="utf-8"))
PLAN = "--model poisson --unit-profit 9 --unit-loss 1 --workers 1 --out orders.csv"


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_known_answers(run, case):
    flags = [FILES / word if (FILES / word).is_file() else word for word in case["flags"]]
    command, expected = ("plan", FILES / case["file"], *flags, PLAN), case["expect"]
    if "refusal_names" in expected:
        assert expected["refusal_names"] in run.refusal(*command)
        assert not Path("orders.csv").exists()
        return
    run(*command)
    orders = pd.read_csv("orders.csv", dtype=str, keep_default_na=False)
    keys = orders.loc[:, :"order_up_to"].iloc[:, :-1].agg(",".join, axis=1)
    assert dict(zip(keys, map(int, orders["order"]), strict=True)) == expected["order"]


LOGS = DATA / "logs"
LOG_CASES = json.loads((LOGS / "cases.json").read_text(encoding="utf-8"))
ASKED = {"code_rounded_by_spreadsheet", "log_turkish", "item_brand_id"}


@pytest.mark.parametrize("case", LOG_CASES, ids=lambda case: case["name"])
def test_logs_that_were_once_misread(run, case):
    words = [LOGS / word if (LOGS / word).is_file() else [word] for word in case["command"]]
    command = [shlex.join(word) if isinstance(word, list) else word for word in words]
    command, expected = [*command, "--workers 1 --out orders.csv"], case["expect"]
    if case["name"] in ASKED:
        assert expected["or_refusal_names"] in run.refusal(*command)
        return
    run(*command)
    orders = pd.read_csv("orders.csv", index_col=0)["order"]
    ranges = expected.get("between") or {item: (n, n) for item, n in expected["order"].items()}
    assert all(low <= orders[item] <= high for item, (low, high) in ranges.items())
