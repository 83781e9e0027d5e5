"""The awkward files with known answers, through the command line."""

import json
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
