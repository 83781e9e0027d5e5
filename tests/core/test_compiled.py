"""Compiled loops work wherever they are installed, and never run stale code."""

import os
import subprocess
import sys

import pytest

HEAD = "from newsvendor_cli.core.compiled import announce_compiling, inlined, kernel\n"
OUTER = HEAD + "from part import part\n@kernel\ndef outer(x):\n    return part(x) + 1\n"


@pytest.fixture
def run(tmp_path):
    (tmp_path / "whole.py").write_text(OUTER)

    def run(factor, before="", **environment):
        part = f"{HEAD}@inlined\ndef part(x):\n    return {factor} * x\n"
        (tmp_path / "part.py").write_text(part)
        program = f"{HEAD}{before}\nfrom whole import outer\nprint(outer(2))"
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "NEWSV"))}
        done = subprocess.run(
            [sys.executable, "-B", "-c", program],
            cwd=tmp_path,
            env=inherited | environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return int(done.stdout), done.stderr.count("Compiling")

    return run


def test_a_run_says_once_that_it_compiles_and_a_change_to_a_part_is_noticed(run):
    announced = "announce_compiling()"
    assert [run(factor, announced) for factor in (3, 3, 5)] == [(7, 1), (7, 0), (11, 1)]


def test_it_needs_no_folder_to_write_to_and_is_silent_from_python(run, tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in place of a folder stops even root
    assert run(3, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (7, 0)


def test_a_change_to_a_constant_from_another_module_is_noticed(run, tmp_path):
    (tmp_path / "whole.py").write_text("from step import STEP\n" + OUTER.replace("+ 1", "+ STEP"))
    for step in (1, 4):
        (tmp_path / "step.py").write_text(f"STEP = {step}")
        assert run(3)[0] == 6 + step
