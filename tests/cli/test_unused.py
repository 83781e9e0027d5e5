"""A setting that is given is used, refused, or named as unused."""

import shutil
import warnings

import pytest

from newsvendor_cli import solve

SOLVE = "solve --price 10 --cost 6"
REPLICATE = "replicate --price 10 --cost 6 --sample-sizes 5"
TRUTH = "--truth poisson --true-mean 3"
CARRIED = f"{REPLICATE} {TRUTH} --holding-cost 1 --periods 2 --replications 2"
BACKTEST = "backtest sales.csv --origins 1"
REORDER = "reorder sales.csv --holding-cost 0.1"
PLAN = "plan sales.csv --service-level 0.9"


@pytest.mark.parametrize(
    ("line", "setting", "idle_with", "used_with"),
    [
        (REPLICATE, "--true-rate 2", TRUTH, ""),
        (f"{REPLICATE} {TRUTH}", "--observe times", "", "--sweep periods=1,2"),
        (CARRIED, "--waste-cost 2", "", "--shelf-life 2"),
        (REPLICATE, "--replications 20", "--exact", ""),
        (REPLICATE, "--size-prior 1", "", "--true-size-probabilities 0.5,0.5 --replications 9"),
        (SOLVE, "--size-prior 1", "--sales 3,0,4", "--order-sizes 5,2 --elapsed 2"),
        (PLAN, "--size-prior 1", "--model poisson", "--model compound --shape log"),
        (BACKTEST, "--prior-shape 2", "--models adaptive,sba", "--models poisson,sba"),
        (BACKTEST, "--prior-mean 2 --prior-sd 1", "--models sba", "--models adaptive"),
        (PLAN, "--max-multiple 2", "--model poisson", ""),
        (PLAN, "--previous before.csv", "--each-period", ""),
        (REORDER, "--penalty 1", "--shortage-cost 2", "--price 9 --cost 4"),
        (PLAN, "--bom", "--out a.parquet", "--out a.csv"),
        (f"{SOLVE} --mean 3", "--out a", "", "--sweep horizon=1,2"),
        (REPLICATE, "--digits 3", "", "--out a"),
        (f"{SOLVE} --mean 3", "--titles", "", "--plot a.png"),
    ],
)
def test_an_idle_setting_is_named(run, root, tmp_path, line, setting, idle_with, used_with):
    shutil.copy(root / "examples" / "sales.csv", ".")
    (tmp_path / "before.csv").write_text("item,order\nmug,1\n")
    key = setting.split()[0][2:].replace("-", "_")
    assert f"Warning: {key} is not used" in run(line, setting, idle_with).stderr
    assert "is not used" not in run(line, setting, used_with).stderr


def test_an_idle_setting_is_among_a_catalogues_warnings(run, root):
    line = "--service-level 0.9 --model poisson --size-prior 1 --sheet March"
    warned = " ".join(run.json("plan", root / "examples" / "sales.csv", line)["warnings"])
    assert "size_prior is not used" in warned
    assert "sheet is not used" in warned


def test_replay_names_a_previous_order(run, root):
    line = "--periods 1 --model poisson --service-level 0.9 --previous before.csv"
    assert "previous is not used" in run("replay", root / "examples" / "sales.csv", line).stderr


def test_an_idle_setting_that_is_swept_is_named(run):
    assert "size_prior is not used" in run(SOLVE, "--sales 3,4 --sweep size_prior=1,2").stderr


def test_python_warns_at_the_callers_line():
    with pytest.warns(UserWarning, match="size_prior is not used") as caught:
        solve(sales=[3, 4], price=10, cost=6, size_prior=1)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        solve(order_sizes=[3, 4], elapsed=2, price=10, cost=6, size_prior=1)


def test_an_idle_output_is_named_whatever_it_looks_like(run):
    assert "out is not used" in run(SOLVE, "--sales 3,4 --out result.csv").stderr
