"""Formats, and run.yaml."""

import hashlib
import shutil
from pathlib import Path

import pandas as pd
import pytest
from ruamel.yaml import YAML

from newsvendor_cli.report.latex import tabular

SMALL = "replicate --unit-profit 9 --unit-loss 1 --sample-sizes 5 --replications 20"
SAMPLED = "simulate --mean 30 --price 10 --cost 6"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def record(folder):
    return YAML(typ="safe").load(Path(folder, "run.yaml"))


@pytest.mark.parametrize(
    "line",
    [
        f"{SMALL} --truth poisson --true-mean 3 --figure-format svg,pdf,png --table-format csv,tex",
        f"{SAMPLED} --seed 123456789012345678901234567890 --confidence 0.9",
        "solve --sales 3,0,4 --sold-out 0,0,1 --price 9 --cost 1e-6 --sweep horizon=2 --no-titles",
        "backtest sales.csv --models poisson --origins 1 --exclude 'ü\xa0😀 #*' --exclude null",
    ],
)
def test_run_yaml_repeats_the_run_to_the_byte(run, root, line):
    shutil.copy(root / "examples" / "sales.csv", ".")
    again = "backtest sales.csv --config" if "sales.csv" in line else line.split()[0]
    run(f"{line} --out a")
    first = contents("a")
    assert "Warning: This may" not in run(f"{again} a/run.yaml --out b").stderr
    assert contents("b") == first
    listed = {name: hashlib.sha256(data).hexdigest() for name, data in first.items()}
    assert record("a")["run"]["files"] | {"run.yaml": listed["run.yaml"]} == listed


def test_it_repeats_in_its_own_folder_and_notices_a_changed_input(run):
    Path("draws.csv").write_text("1\n2\n3\n")
    run("simulate --demand-draws draws.csv --price 10 --cost 6 --out a")
    first = contents("a")
    assert record("a")["run"]["inputs"] == {"draws.csv": hashlib.sha256(b"1\n2\n3\n").hexdigest()}
    Path("a/runs.csv").unlink()
    run("simulate a/run.yaml")
    assert contents("a") == first
    Path("draws.csv").write_text("1\n2\n4\n")
    assert "draws.csv is not among" in run("simulate a/run.yaml --out b").stderr


def test_a_sampler_must_be_named_again(run):
    Path("mine.py").write_text("def f(rng, count): return rng.poisson(3, count)")
    run("simulate --sampler mine.py:f --price 10 --cost 6 --out a")
    assert "--sampler 'mine.py:f'" in run.refusal("simulate a/run.yaml --out b")
    run("simulate a/run.yaml --sampler mine.py:f --out b")
    assert contents("a") == contents("b")


def test_a_rerun_removes_only_its_own_stale_files(run):
    run(f"{SMALL} --out a")
    Path("a/mine.txt").write_text("mine")
    Path("a/service.png").write_text("edited")
    said = run(f"{SMALL} --exact --out a").stderr
    assert "Removed excess.png, replications.csv" in said and "this run: service.png" in said
    kept = {"mine.txt", "service.png", "table_1.csv", "table_1.png", "run.yaml"}
    assert set(contents("a")) == kept
    assert "table_1.csv" in run(f"{SAMPLED} --out a").stderr
    assert kept < set(contents("a"))


def test_a_record_cannot_lead_outside_its_folder(run):
    run(f"{SAMPLED} --out a")
    outside = Path("outside.txt").absolute()
    outside.write_text("keep")
    Path("a/link.txt").symlink_to(outside)
    Path("a/up").symlink_to(outside.parent)
    digest = hashlib.sha256(b"keep").hexdigest()
    with Path("a/run.yaml").open("a") as file:
        for name in ("../outside.txt", outside, "link.txt", "up/outside.txt"):
            file.write(f'    "{name}": "{digest}"\n')
    assert "Removed" not in run(f"{SAMPLED} --out a").stderr
    assert outside.exists() and Path("a/link.txt").exists()


@pytest.mark.parametrize("text", [None, "seed: 1\n", "run: [", "run: {command: [1], files: 3}"])
def test_without_a_record_nothing_is_removed_or_replaced(run, text):
    Path("a").mkdir()
    Path("a/old.png").write_text("old")
    if text:
        Path("a/run.yaml").write_text(text)
    assert "not from this run: old.png" in run(f"{SAMPLED} --out a").stderr
    assert Path("a/old.png").exists()
    assert text is None or Path("a/run.yaml").read_text() == text


def test_a_file_name_is_never_made_a_folder(run, worked):
    assert "--table-format" in run.refusal(f"{SMALL} --out table.tex")
    assert not Path("table.tex").exists()
    run("solve", worked, "--sweep horizon=5,15 --out table.tex")
    assert r"\toprule" in Path("table.tex").read_text()


def test_figures_have_real_fonts_and_may_lose_their_titles(run, worked):
    for name in ("a.svg", "a.pdf", "b.svg --no-titles"):
        run("solve", worked, f"--cvar 0.2 --plot {name}")
    titled, bare = Path("a.svg").read_text(), Path("b.svg").read_text()
    assert ">Demand over the horizon</text>" in titled and "Demand over" not in bare
    assert ">Mean profit in the worst 20% of outcomes</text>" in bare
    pdf = Path("a.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"CreationDate" not in pdf


def test_latex_keeps_text_as_text_and_joins_errors():
    table = pd.DataFrame(
        {"policy": [r"[\input{x}] 5%_&", None], "gap": [-1.23456, None], "gap_se": [0.0123, None]}
    )
    assert tabular(table).splitlines()[3:7] == [
        r"Policy & Gap \\",
        r"\midrule",
        r"{[}\textbackslash input\{x\}] 5\%\_\& & $-1.235 \pm 0.012$ \\",
        r" & -- \\",
    ]


@pytest.mark.parametrize(
    "line", ["backtest --models poisson", "replay --model poisson --periods 2 --service-level 0.9"]
)
def test_run_yaml_records_a_mapping_that_reads_the_sales_again(run, root, line):
    sales = root / "examples" / "sales.csv"
    run(line, sales, "--out a")
    assert "units" in str(record("a")["run"]["mapping"])
    run(line, sales, "--mapping a/run.yaml --out b")
    assert contents("a")["summary.csv"] == contents("b")["summary.csv"]
