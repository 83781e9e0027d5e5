import ast
import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from newsvendor_cli.settings import keywords


def test_the_version_is_the_installed_one(run):
    assert run("--version").stdout == f"newsvendor {metadata.version('newsvendor-cli')}\n"


def test_settings_that_are_declared_alike_keep_their_own_sections(run):
    said = run("replicate --help").stdout
    assert "Known demand" not in said
    assert said.index("Any truth and") < said.index("--true-values") < said.index("Many periods")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("sol", "plain,solve"), ("plan --hor", "plain,--horizon"), ("plan --model ada", "adaptive")],
)
def test_completion(run, typed, offered):
    assert "_NEWSVENDOR_COMPLETE" in run("completion zsh").stdout
    words = {"COMP_WORDS": f"newsvendor {typed}", "COMP_CWORD": str(len(typed.split()))}
    environment = os.environ | words | {"_NEWSVENDOR_COMPLETE": "bash_complete"}
    command = [sys.executable, "-m", "newsvendor_cli"]
    assert offered in subprocess.check_output(command, env=environment, text=True)


@pytest.mark.parametrize("name", ["orders.csv", "orders.xlsx", "orders.parquet"])
def test_a_full_disk_keeps_the_old_file(run, root, name):
    resource = pytest.importorskip("resource")
    Path(name).write_text("before")
    command = [sys.executable, "-B", "-m", "newsvendor_cli", "plan", root / "examples/sales.csv"]
    result = subprocess.run(
        [*command, "--service-level=0.9", "--model=poisson", "--out", name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)),
        capture_output=True,
        text=True,
    )
    assert (result.returncode, "Traceback" in result.stderr) == (1, False)
    assert f"Cannot write to {name}" in result.stderr
    assert [path.read_text() for path in Path().iterdir()] == ["before"]


def test_a_second_list_flag_adds_to_the_first(run, root):
    Path("items.csv").write_text("item,aisle,shelf\nmug,A,top\n")
    line = ("plan", root / "examples/sales.csv", "--items items.csv --service-level 0.9")
    twice = run(*line, "--keep aisle --keep shelf").stdout
    assert twice == run(*line, "--keep aisle,shelf").stdout and "A,top" in twice
    split = run.json("solve --sales 3,0 --sales 4 --service-level 0.9")
    assert split["mean_demand"] == pytest.approx(7 / 3)


def test_a_second_value_is_named_and_a_second_file_refused(run):
    said = run("solve --mean 3 --mean 30 --service-level 0.5")
    assert "Order 30" in said.stdout and "--mean is given more than once" in said.stderr
    said = run.refusal("reorder sales.csv --open-orders a.csv --open-orders b.csv")
    assert "--open-orders is given more than once" in said


def test_no_two_groups_declare_a_setting_alike(run):
    """The second would be listed under the heading of the first."""
    assert "Many periods" not in run("inspect --help").stdout
    nodes = ast.walk(ast.parse(Path(keywords.__file__).read_text(encoding="utf-8")))
    fields = [ast.unparse(node) for node in nodes if isinstance(node, ast.AnnAssign)]
    assert [field for field in fields if fields.count(field) > 1] == []
