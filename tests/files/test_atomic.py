import errno
import os
import sys
from pathlib import Path

import pytest

from newsvendor_cli import InputError, RunError
from newsvendor_cli.write.atomic import Staging, check_target


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), RunError)],
)
def test_a_fault_leaves_everything_as_it_was(tmp_path, fault, raised):
    old = tmp_path / "old.csv"
    old.write_text("before")
    with pytest.raises(raised), Staging() as stage:
        stage.draft(old).write_text("after")
        stage.draft(tmp_path / "new" / "deep" / "b.csv").write_text("half")
        raise fault
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_text() == "before"


def test_a_link_and_the_permissions_survive(tmp_path):
    target, link = tmp_path / "target.csv", tmp_path / "link.csv"
    target.touch(mode=0o600)
    link.symlink_to(target)
    with Staging() as stage:
        stage.draft(link).write_text("after")
    assert (link.is_symlink(), target.read_text()) == (True, "after")
    assert target.stat().st_mode & 0o777 == 0o600


SALES = "sku,2024-01,2024-02\na,3,4\n"
MONEY = "--model poisson --price 10 --cost 6"


@pytest.mark.parametrize("name", ["z.csv", "nope/../z.csv", "soft.csv", "hard.csv", "here/z.csv"])
def test_an_input_is_never_overwritten_under_any_name(run, name):
    Path("z.csv").write_text(SALES)
    Path("soft.csv").symlink_to("z.csv")
    Path("hard.csv").hardlink_to("z.csv")
    Path("here").symlink_to(".", target_is_directory=True)
    assert "also an input" in run.refusal("plan z.csv", MONEY, "--out", name)
    assert Path("z.csv").read_text() == SALES


def test_standard_input_is_an_input(tmp_path, monkeypatch):
    (source := tmp_path / "z.csv").write_text(SALES)
    with source.open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        check_target(tmp_path / "other.csv", [Path("-")])
        with pytest.raises(InputError, match="also an input"):
            check_target(source, [Path("-")])


def test_nothing_is_written_inside_a_folder_that_is_read(tmp_path):
    with pytest.raises(InputError, match="which is an input"):
        check_target(tmp_path / "store=1" / "orders.parquet", [tmp_path])


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("held", ["a.csv", "b.csv", "c.csv"])
def test_a_file_that_is_held_open_is_named_and_the_others_are_put_back(tmp_path, monkeypatch, held):
    before = dict.fromkeys(["a.csv", "b.csv", "c.csv", "stale.csv"], "before")
    for name, text in before.items():
        (tmp_path / name).write_text(text)
    replace = os.replace

    def as_on_windows(source, target):
        if held in (Path(source).name, Path(target).name) and ".old" not in str(source):
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with pytest.raises(InputError, match=f"{held}: Access.* has it open"), Staging() as stage:
        stage.remove(tmp_path / "stale.csv")
        for name in ("new.csv", "a.csv", "b.csv", "c.csv"):
            stage.draft(tmp_path / name).write_text("after")
        stage.keep(tmp_path / "b.csv")
    assert contents(tmp_path) == before


def test_names_that_a_disk_may_take_for_one_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text("mine")
    for second in ("A.csv", "a.old.csv"):
        with pytest.raises(InputError, match="Two outputs"), Staging() as stage:
            stage.draft(tmp_path / "a.csv").write_text("after")
            stage.keep(tmp_path / "a.csv")
            stage.draft(tmp_path / second)
        assert contents(tmp_path) == {"a.csv": "mine"}


def test_a_stale_file_goes_unless_it_is_an_input_or_is_written_anew(tmp_path):
    for name in ("stale", "input", "anew"):
        (tmp_path / name).write_text("before")
    with Staging([tmp_path / "input"]) as stage:
        for name in ("stale", "input", "anew", "missing"):
            stage.remove(tmp_path / name)
        stage.draft(tmp_path / "anew").write_text("after")
    assert contents(tmp_path) == {"input": "before", "anew": "after"}


@pytest.mark.parametrize("command", ["reproduce", "simulate", "replicate"])
def test_a_folder_that_cannot_be_made_is_named(run, worked, tmp_path, command):
    (tmp_path / "file").touch()
    assert "file/results" in run.refusal(command, worked, "--out file/results")
