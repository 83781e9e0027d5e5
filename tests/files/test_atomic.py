import errno

import pytest

from newsvendor_cli import InputError, RunError
from newsvendor_cli.files.atomic import staging


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), RunError)],
)
def test_a_fault_leaves_everything_as_it_was(tmp_path, fault, raised):
    old = tmp_path / "old.csv"
    old.write_text("before")
    with pytest.raises(raised), staging() as stage:
        stage.draft(old).write_text("after")
        stage.draft(tmp_path / "new" / "deep" / "b.csv").write_text("half")
        raise fault
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_text() == "before"


def test_a_link_and_the_permissions_survive(tmp_path):
    target, link = tmp_path / "target.csv", tmp_path / "link.csv"
    target.touch(mode=0o600)
    link.symlink_to(target)
    with staging() as stage:
        stage.draft(link).write_text("after")
    assert (link.is_symlink(), target.read_text()) == (True, "after")
    assert target.stat().st_mode & 0o777 == 0o600


def test_an_input_is_never_overwritten_under_any_name(tmp_path):
    source, link = tmp_path / "sales.csv", tmp_path / "link.csv"
    source.touch()
    link.symlink_to(source)
    with pytest.raises(InputError, match="also an input"), staging([source]) as stage:
        stage.draft(link)


@pytest.mark.parametrize("command", ["reproduce", "simulate", "replicate"])
def test_a_folder_that_cannot_be_made_is_named(run, worked, tmp_path, command):
    (tmp_path / "file").touch()
    assert "file/results" in run.refusal(command, worked, "--out file/results")
