import json
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from newsvendor_cli.cli.main import cli

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


class Command:
    """The command line, run in this process. Text is split as a shell would; paths are not."""

    def __call__(self, *parts, status=0, stdin=None):
        words = [w for p in parts for w in (shlex.split(p) if isinstance(p, str) else [str(p)])]
        result = CliRunner().invoke(cli, words, input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def json(self, *parts):
        return json.loads(self(*parts, "--json").stdout)

    def refusal(self, *parts):
        result = self(*parts, status=2)
        assert result.stdout == ""
        return result.stderr


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command()


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def worked():
    return ROOT / "configs" / "worked_example.yaml"
