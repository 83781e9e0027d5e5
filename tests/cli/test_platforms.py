"""Windows and Jupyter, as far as mocks can stand in for them."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from newsvendor_cli.cli.main import main
from newsvendor_cli.workers import Pool, processes


def test_windows_does_not_take_a_pattern_for_file_names(run, monkeypatch):
    Path("sales.csv").write_text("sku,2024-01,2024-02\ngift_card,3,4\nmug,1,2\n")
    Path("gift_ideas.txt").touch()
    arguments = "plan sales.csv --model poisson --price 9 --cost 4 --out o.csv --exclude gift_*"
    monkeypatch.setattr(sys, "argv", ["newsvendor", *arguments.split()])
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    with pytest.raises(SystemExit, match="0"):
        main()
    assert [line.split(",")[0] for line in Path("o.csv").read_text().split()][:2] == ["sku", "mug"]


def test_windows_starts_and_ends_workers_with_no_signal_mask(monkeypatch):
    endings = []

    class Executor(ThreadPoolExecutor):
        def __init__(self, size, **_):
            super().__init__(size)

        def shutdown(self, kill_workers):
            endings.append(kill_workers)
            super().shutdown()

    monkeypatch.setattr(processes, "ProcessPoolExecutor", Executor)
    monkeypatch.setattr(processes, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.delattr(signal, "pthread_sigmask", raising=False)
    with Pool(2) as pool:
        assert list(pool.run([int] * 5, 5, "")) == [0] * 5
    assert endings == [True]


def test_a_figure_is_drawn_under_jupyters_backend(worked, tmp_path):
    command = [sys.executable, "-m", "newsvendor_cli", "solve", worked, "--plot"]
    jupyter = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    subprocess.run([*command, tmp_path / "f.png"], env=jupyter, check=True, capture_output=True)
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
