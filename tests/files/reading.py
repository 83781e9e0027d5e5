"""Reading made-up files in tests."""

import contextlib
import tempfile
from pathlib import Path
from textwrap import dedent

import numpy as np
import pytest

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.catalogue import read_files, read_options
from newsvendor_cli.read.sales import read_sales
from newsvendor_cli.settings import Settings

DATA = Path(__file__).parents[1] / "data"


def sales(source, **options):
    """`source` is a file's text or bytes, a path, or a DataFrame."""
    if isinstance(source, str):
        source = dedent(source).lstrip("\n").encode()
    if not isinstance(source, bytes):
        return read_sales(source, read_options(Settings("plan", options)), {})[0]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales.csv")
        path.write_bytes(source)
        return read_sales(path, read_options(Settings("plan", options)), {})[0]


def catalogue(source, command="plan", **options):
    """Any text with a line break in it is a file's, also in a list."""

    def saved(name, value):
        if isinstance(value, list):
            return [saved(f"{name}_{place + 1}", each) for place, each in enumerate(value)]
        if not (isinstance(value, str) and "\n" in value):
            return value
        Path(f"{name}.csv").write_text(dedent(value).lstrip("\n"), encoding="utf-8")
        return Path(f"{name}.csv")

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        options = {key: saved(key, value) for key, value in options.items()}
        return read_files(saved("sales", source), Settings(command, options))[0]


def read(source, **options):
    return sales(source, **options).history()


def cells(history):
    """Each item's sales, with None where they were not observed."""
    names = ["/".join(key) for key in history.keys.to_numpy().tolist()]
    rows = np.where(np.isnan(history.panel.sales), None, history.panel.sales).tolist()
    return dict(zip(names, rows, strict=True))


def table(source, **options):
    return cells(read(source, **options))


def start(history):
    """What a period is called, and where the first begins."""
    calendar = history.panel.calendar
    return calendar.name, calendar.label(calendar.first)


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        read(source, **options)
    return str(caught.value)


def said(history):
    return " ".join((*history.summary, *history.warnings))
