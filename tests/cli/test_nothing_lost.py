"""A user's files survive a run, and an interrupted run leaves all old or all new."""

import os
import shutil
import signal
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from ruamel.yaml import YAML

BACKTEST = "backtest sales.csv --models poisson --origins 1"
REPLAY = "replay sales.csv --model poisson --periods 2 --holding-cost 0.1 --shortage-cost 2"
SPLIT = "plan sales.csv --model poisson --split-by item"
MINE = "item,date,order\nmug,2025-01-06,3\n"


@pytest.fixture(autouse=True)
def sales(run, root):
    shutil.copy(root / "examples" / "sales.csv", ".")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def set_aside(folder="."):
    return sorted(path.name for path in Path(folder).glob("*.old*"))


@pytest.mark.parametrize(
    ("line", "name", "new_name"),
    [
        (f"{REPLAY} --out .", "stock.csv", "stock.old.csv"),
        (f"{BACKTEST} --out .", "orders.csv", "orders.old.csv"),
        (f"{BACKTEST} --out .", "cost.png", "cost.old.png"),
        (f"{SPLIT} --service-level 0.9 --out .", "mug.csv", "mug.old.csv"),
        (f"{SPLIT} --service-level 0.9 --out a.csv.gz", "a-mug.csv.gz", "a-mug.old.csv.gz"),
        ("solve --mean 3 --price 9 --cost 6 --sweep horizon=2 --out a.csv", "a.png", "a.old.png"),
    ],
)
def test_a_users_file_under_a_name_of_our_choosing_is_renamed(run, line, name, new_name):
    Path(name).write_text(MINE)
    assert f"{name} to {new_name}" in run(line).stderr
    assert Path(new_name).read_text() == MINE
    assert Path(name).read_bytes() != MINE.encode()


def test_a_file_that_the_user_names_is_replaced(run):
    Path("orders.csv").write_text(MINE)
    run("plan sales.csv --model poisson --service-level 0.9 --out orders.csv")
    assert not set_aside()
    assert Path("orders.csv").read_text() != MINE


def test_our_own_output_is_replaced_unless_it_was_edited(run):
    run(f"{BACKTEST} --out a")
    run(f"{BACKTEST} --horizon 2 --out a")
    assert not set_aside("a")
    for expected in ("orders.old.csv", "orders.old2.csv"):
        edited = Path("a/orders.csv").read_text().replace("mug", expected)
        Path("a/orders.csv").write_text(edited)
        run(f"{BACKTEST} --out a")
        assert Path("a", expected).read_text() == edited
    assert set_aside("a") == ["orders.old.csv", "orders.old2.csv"]


@pytest.mark.parametrize(
    ("line", "listing"),
    [(BACKTEST, "run.yaml"), (f"{SPLIT} --service-level 0.9", ".newsvendor-hashes.json")],
)
def test_without_our_list_only_a_file_with_the_same_bytes_is_replaced(run, line, listing):
    run(f"{line} --out a")
    Path("a", listing).unlink()
    run(f"{line} --out a")
    assert not set_aside("a")
    Path("a", listing).unlink()
    run(f"{line} --horizon 2 --out a")
    assert set_aside("a")


@pytest.mark.parametrize("ending", ["csv", "tsv.gz", "parquet"])
def test_last_weeks_split_files_are_ours(run, ending):
    run(f"{SPLIT} --service-level 0.8 --out a.{ending}")
    run(f"{SPLIT} --service-level 0.9 --out a.{ending}")
    assert not set_aside()


@pytest.mark.parametrize(
    ("out", "name", "copy"),
    [
        ("a", "a/mug.csv", "a/mug.old.csv"),
        ("a.csv", "a-mug.csv", "a-mug.old.csv"),
        ("a.xlsx", "a.xlsx", "a.old.xlsx"),
    ],
)
def test_an_edited_split_file_is_kept(run, out, name, copy):
    run(f"{SPLIT} --service-level 0.8 --out {out}")
    run(f"{SPLIT} --service-level 0.9 --out {out}")
    edited = Path(name).read_bytes() + b"mug,99\n"
    Path(name).write_bytes(edited)
    run(f"{SPLIT} --service-level 0.9 --out {out}")
    assert list(Path().rglob("*.old*")) == [Path(copy)]
    assert Path(copy).read_bytes() == edited


@pytest.mark.parametrize("text", ["", "[1]", "{", '{"mug.csv": null}', "3"])
def test_a_damaged_list_of_hashes_vouches_for_nothing(run, text):
    Path("a").mkdir()
    Path("a/.newsvendor-hashes.json").write_text(text)
    Path("a/mug.csv").write_text(MINE)
    run(f"{SPLIT} --service-level 0.9 --out a")
    assert Path("a/mug.old.csv").read_text() == MINE


def test_a_link_to_a_users_file_is_renamed_and_the_file_left_alone(run):
    Path("a").mkdir()
    Path("mine.csv").write_text(MINE)
    Path("a/mug.csv").symlink_to("../mine.csv")
    run(f"{SPLIT} --service-level 0.9 --out a")
    assert Path("mine.csv").read_text() == Path("a/mug.old.csv").read_text() == MINE
    assert Path("a/mug.csv").read_text().startswith("item,order_up_to")
    assert [path.name for path in Path().rglob(".*")] == [".newsvendor-hashes.json"]


# The command, which sends itself a signal at the fifth call of a method of Path, and at each later.
INTERRUPTED = """
import itertools, os, pathlib, signal, sys
from newsvendor_cli.cli.main import main

name, number, calls = sys.argv.pop(1), getattr(signal, sys.argv.pop(1)), itertools.count(1)
signal.signal(number, signal.SIG_DFL)

def interrupted(method):
    def call(*arguments, **keywords):
        if arguments[0].name.startswith(".") and next(calls) >= 5:
            os.kill(os.getpid(), number)
        return method(*arguments, **keywords)
    return call

for each in (name, "unlink"):
    setattr(pathlib.Path, each, interrupted(getattr(pathlib.Path, each)))
main()
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("number", [signal.SIGINT.name, signal.SIGTERM.name, "SIGHUP"])
@pytest.mark.parametrize(("during", "left"), [("open", "old"), ("replace", "new")])
def test_a_signal_leaves_all_old_or_all_new(run, root, number, during, left):
    for folder, level in (("old", 0.5), ("a", 0.5), ("new", 0.99)):
        run(f"{SPLIT} --service-level {level} --out {folder}")
    line = f"{during} {number} {SPLIT} --service-level 0.99 --out a"
    ended = subprocess.run(
        [sys.executable, "-c", INTERRUPTED, *line.split()],
        env=os.environ | {"PYTHONPATH": str(root)},
        capture_output=True,
    )
    assert ended.returncode == 1 and b"Traceback" not in ended.stderr
    assert contents("a") == contents(left)


@pytest.mark.parametrize("page", ["a/page.html", "page.html"])
def test_a_repeat_in_another_folder_leaves_the_first_page_alone(run, page):
    run(f"{BACKTEST} --out a --report {page}")
    Path(page).write_text("first")
    run("backtest sales.csv --config a/run.yaml --out b")
    Path("c").mkdir()
    shutil.copy("a/run.yaml", "c")
    run("backtest sales.csv --config c/run.yaml")
    assert Path(page).read_text() == "first"
    assert "<html" in Path("b/page.html").read_text() and Path("c/page.html").exists()
    run("backtest sales.csv --config a/run.yaml")
    assert "<html" in Path(page).read_text()


def test_a_repeat_puts_its_page_where_a_flag_says(run):
    run(f"{BACKTEST} --out a --report a/page.html")
    run("backtest sales.csv --config a/run.yaml --out b --report mine.html")
    assert Path("mine.html").exists() and not Path("b/page.html").exists()


def test_a_run_records_the_holidays_that_it_knew(run):
    run("simulate --mean 3 --price 9 --cost 6 --out a")
    versions = YAML(typ="safe").load(Path("a/run.yaml"))["run"]["versions"]
    assert versions["holidays"] == metadata.version("holidays")


def test_a_repeat_keeps_a_users_page_in_its_new_folder(run):
    run(f"{BACKTEST} --out a --report a/page.html")
    Path("b").mkdir()
    Path("b/page.html").write_text("mine")
    for _ in range(2):
        run("backtest sales.csv --config a/run.yaml --out b")
    assert set_aside("b") == ["page.old.html"]
