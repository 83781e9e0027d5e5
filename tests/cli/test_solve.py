import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

CASES = json.loads((Path(__file__).parents[1] / "data" / "solve.json").read_text())
MONEY = "--unit-profit 9 --unit-loss 1"


@pytest.mark.parametrize("source", ["config", "flags"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_cases_with_known_answers(run, case, source):
    Path("case.yaml").write_text("".join(f"{k}: {v}\n" for k, v in case["settings"].items()))
    flags = [f"--{k.replace('_', '-')}='{str(v).strip('[]')}'" for k, v in case["settings"].items()]
    arguments = ["case.yaml"] if source == "config" else flags
    if "refusal_names" in case["expect"]:
        assert case["expect"]["refusal_names"] in run.refusal("solve", *arguments)
    else:
        result = run.json("solve", *arguments)
        for key, value in case["expect"].items():
            assert result[key] == (pytest.approx(value, 1e-9) if type(value) is float else value)


def test_the_worked_example_compared(run, worked):
    both = run.json("compare", worked)
    assert (both["bayesian"]["order"], both["classical"]["order"]) == (41, 37)
    assert both["classical"]["expected_profit"] == pytest.approx(260.046814850103, rel=1e-9)
    assert both["classical"]["actual_profit"] == pytest.approx(251.3637410592747, rel=1e-9)
    assert both["classical"]["actual_service_level"] == pytest.approx(stats.nbinom.cdf(37, 20, 0.4))
    assert both["excess_profit"] == pytest.approx(260.046814850103 - 253.3824053065713, rel=1e-9)
    assert "6.66" in run("compare", worked).stdout


def test_ones_own_order_is_judged_beside_the_best(run, worked):
    result = run.json("solve", worked, "--evaluate 40")
    assert result["evaluated"]["expected_profit"] == pytest.approx(253.21280831359627)
    assert result["evaluated"]["profit_gap"] == pytest.approx(253.3824053 - 253.2128083)
    text = run("solve", worked, "--evaluate 40").stdout
    assert all(part in text for part in ("Order 41 units", "253.38", "253.21", "90.1%"))


def test_edges(run, worked):
    assert run.json("solve", worked, "--unit-profit 0")["order"] == 0
    assert run.json("solve", worked, "--unit-profit 0 --unit-loss 0")["order"] == 0
    assert run.json("solve", worked, "--horizon 0 --unit-loss 0")["order"] == 0
    assert run.json("solve", worked, "--initial-stock 5 --on-order 6")["order"] == 30
    assert "shape ½" in run("solve", worked, "--arrivals 0").stderr
    assert "below cost" in run("solve --sales 4,5 --price 3 --cost 5").stderr
    heavy = run.json("solve --model exponential --sales 5", MONEY)
    assert (heavy["order"], heavy["mean_demand"]) == (pytest.approx(45), None)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--arrivals 2 --elapsed 1", "unit_profit"),
        ("--arrivals 2 --elapsed 1 --unit-profit 9", "unit_loss"),
        ("--arrivals 2 --elapsed 1 --salvage 1", "price and cost"),
        ("--arrivals 2 --elapsed 1 --service-level 90", "service_level"),
        ("--arrivals 2 --elapsed 1 --service-level 0.9 --fixed-cost 3", "fixed_cost"),
        (f"{MONEY} --arrivals 2 --elapsed 1 --price 4 --cost 1", "price"),
        (MONEY, "arrivals"),
        (f"{MONEY} --arrivals 2", "elapsed"),
        (f"{MONEY} --elapsed 2", "arrivals"),
        (f"{MONEY} --arrivals 2.5 --elapsed 1", "arrivals"),
        (f"{MONEY} --arrivals 2 --elapsed inf", "elapsed"),
        (f"{MONEY} --arrivals 2 --elapsed 1 --sales 1,2", "sales"),
        (f"{MONEY} --arrivals 2 --elapsed 1 --model normal", "sales"),
        (f"{MONEY} --arrivals 1e15 --elapsed 1e-15 --horizon 1e15", "horizon"),
        (f"{MONEY} --sales 1,x", "sales"),
        (f"{MONEY} --sales 1,2 --sold-out 1", "sold_out"),
        (f"{MONEY} --sales 1,2 --pack-size 0", "pack_size"),
        (f"{MONEY} --sales 1,2 --model poison", "Did you mean poisson"),
        (f"{MONEY} --sales 1,2 --model gamma", "gamma"),
        (f"{MONEY} --sales 1,2 --model normal --prior-shape 2", "prior_shape"),
        (f"{MONEY} --sales 1,2 --prior-mean 2", "prior_sd"),
        (f"{MONEY} --sales 1,2 --model empirical --horizon 3", "horizon"),
        (f"{MONEY} --sales 1 --model normal", "two periods"),
        (f"{MONEY} --interarrival-times 1,2 --quantities 3", "quantities"),
        (f"{MONEY} --mean 5 --sd 9", "sd"),
        (f"{MONEY} --model normal --mean 5", "sd"),
        (f"{MONEY} --model negative-binomial --mean 9 --sd 2", "sd"),
        (f"{MONEY} --model lognormal --mean 5 --sd 1 --horizon 2", "horizon"),
        (f"{MONEY} --model table --values 1,2 --probabilities .5,.6", "probabilities"),
        (f"{MONEY} --sales 1,2 --plot figure.doc", "figure.doc"),
        (f"{MONEY} --sales 1,2 --sweep horizn=1,2", "Did you mean horizon"),
        (f"{MONEY} --sales 1,2 --sweep horizon=1,-2", "horizon"),
        (f"{MONEY} --sales 1,2 --sweep unit-loss=1,0 --out swept", "unit_loss = 0"),
        ("missing.yaml", "missing.yaml"),
    ],
)
def test_bad_settings_are_named_and_nothing_is_written(run, flags, named):
    assert named in run.refusal("solve", flags)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "arguments",
    [
        f"solve --arrivals 20 --elapsed 10 {MONEY} --initial-stock 1 --fixed-cost 1",
        f"solve --model normal --sales 4,6 {MONEY}",
        f"compare --sales 0,0 {MONEY}",
        "compare --model exponential --sales 3,9 --service-level 0.8",
    ],
)
def test_a_plot_is_drawn(run, arguments):
    run(arguments, "--plot figures/one.png")
    assert Path("figures/one.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_is_the_single_runs_in_one_table(run, worked):
    run("solve", worked, "--sweep horizon=5,15,45 --sweep unit-profit=3,9 --out swept")
    table = pd.read_csv("swept/sweep.csv")
    assert list(table.columns[:2]) == ["horizon", "unit_profit"]
    ratio = table["unit_profit"] / (table["unit_profit"] + 1)
    assert list(table["order"]) == list(stats.nbinom.ppf(ratio, 20, 10 / (10 + table["horizon"])))
    assert len(table) == 6
    assert Path("swept/sweep.png").exists()


def test_a_sweep_of_the_service_level_keeps_asked_and_achieved_apart(run):
    rows = run.json("solve --mean 30 --sweep service_level=0.5,0.9 --plot s.svg")["sweep"]
    assert [row["service_level"] for row in rows] == [0.5, 0.9]
    assert rows[1]["achieved_service_level"] == pytest.approx(0.9109870076822623)


def test_a_sweep_of_compare_goes_to_standard_output(run, worked):
    header, row = run("compare", worked, "--sweep horizon=15 --plot s.png").stdout.splitlines()
    figures = dict(zip(header.split(","), row.split(","), strict=True))
    assert (figures["bayesian_order"], figures["classical_order"]) == ("41", "37")


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        ("--help", "numpy"),
        ("plan --help", "numpy"),
        ("solve --horizon -1", "numpy"),
        ("solve --service-level 0.9 --cvar 0.2", "numpy"),
        ("plan sales.csv --out orders.doc", "numpy"),
        (f"solve --sales 3,4 {MONEY}", "scipy.stats pandas numba"),
        (f"solve --sales 0,0,40,2 {MONEY}", "scipy.stats pandas numba"),
        (f"solve --sales 3,4,4 --sold-out 0,1,0 {MONEY} --plot a.png", "numba"),
        (f"compare --order-sizes 3,4 --elapsed 2 {MONEY}", "pandas numba"),
        ("reproduce", "numba"),
    ],
)
def test_heavy_libraries_load_only_when_needed(run, arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "newsvendor_cli", *arguments.split()]
    log = subprocess.run(command, capture_output=True, text=True).stderr
    assert "Traceback" not in log and ("Error: " not in log or absent == "numpy")
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "click" in imported
    assert not imported & set(absent.split())
