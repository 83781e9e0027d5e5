"""Run a release's promised uses, and keep the part of each result that is held.

`first.py` and `second.py` list the uses, and the JSON file beside each is what that release gave.
Never record one from later code. To add a use, go to a checkout of that release and run
`PYTHONPATH=. python PATH/TO/tests/release/runs.py second`.
"""

import contextlib
import csv
import importlib
import io
import json
import math
import re
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import newsvendor_cli as nv

HERE = Path(__file__).parent
PROSE = {"notes", "note", "warnings", "covers", "explanation", "items_with_note"}
PROSE |= {"review", "note_codes", "items_to_review"}
DRAWN = {"lower", "upper", "money_lower", "money_upper"}


def command(*words):
    """The exit status and output of `python -m newsvendor_cli`, run in this process."""
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    status = 0
    with (
        mock.patch.multiple(sys, argv=["newsvendor", *words], stdout=out, stderr=err),
        mock.patch("signal.signal"),
    ):
        try:
            runpy.run_module("newsvendor_cli", run_name="__main__")
        except SystemExit as stop:
            status = stop.code or 0
    return status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()


def printed(*words):
    status, out, err = command(*words)
    assert status == 0, err
    return out


def header(line):
    return {"columns": next(csv.reader(printed(*line.split()).splitlines()))}


def outputs(line, exact):
    """A run's JSON, and the files that it writes in the current folder."""
    before = set(Path().rglob("*"))
    result = json.loads(printed(*line.split(), "--json"))
    written = sorted(p for p in set(Path().rglob("*")) - before if p.is_file())
    readers = {".csv": pd.read_csv, ".parquet": pd.read_parquet, ".xlsx": read_workbook}
    files = {
        p.as_posix(): {"columns": list(readers[p.suffix](p))} if p.suffix in readers else {}
        for p in written
        if p.suffix != ".pyc"
    }
    prose = PROSE | {"summary"} if line.startswith(("plan", "reorder")) else PROSE
    return {"json": held(result, exact, prose | DRAWN), "files": files}


def read_workbook(path):
    return pd.read_excel(path, engine="calamine")


def returned(release, name, **more):
    """What one of a release's Python calls returns."""
    function, result = name.split(",")[0], release.CALLS[name](**more)
    exact = function not in release.ESTIMATED
    if function in ("plan", "reorder"):
        return {"orders": held(result, exact, PROSE), "attrs": held(result.attrs, False, PROSE)}
    if function in release.ATTRIBUTES:
        result = {key: getattr(result, key) for key in release.ATTRIBUTES[function]}
    return held(result, exact, PROSE | DRAWN)


def held(value, exact, free):
    """The part of a result that is held, as JSON. Under the keys in `free`, only the kind is."""
    if isinstance(value, pd.DataFrame):
        return {"columns": list(value), **held(value.to_dict("list"), exact, free)}
    if hasattr(value, "to_dict"):
        keys = value.to_dict()
        attributes = {key: getattr(value, key) for key in keys}
        return {"to_dict": dict.fromkeys(keys, True), **held(attributes, exact, free)}
    if isinstance(value, np.ndarray):
        return {"array": held(value.tolist(), exact, free)}
    if isinstance(value, dict):
        return {key: held(v, exact and key not in free, free) for key, v in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return held({key: [row[key] for row in value] for key in value[0]}, exact, free)
    if not exact:
        return kind(value)
    if isinstance(value, list):
        return [held(entry, exact, free) for entry in value]
    return "NaN" if isinstance(value, float) and math.isnan(value) else value


def kind(value):
    if isinstance(value, list):
        kinds = {kind(entry) for entry in value} - {None}
        # Notes may come and go, so a list of texts is not told from one with nothing in it.
        return "list" if kinds <= {"text"} else f"list of {' and '.join(sorted(kinds))}"
    if isinstance(value, str):
        return "text"
    if isinstance(value, int | float):
        return "number"
    return value and type(value).__name__


def flags(name):
    """A command's flags as its help lists them, with a final = on each that takes a value."""
    found = []
    for line in re.findall(r"^  (?:-h, )?(--\S+(?: \S+)*)", printed(name, "--help"), re.M):
        words = line.split()
        if "[no-]" in words[0]:
            found += [words[0].replace("[no-]", prefix) for prefix in ("", "no-")]
        else:
            found += words[::2] if "/" in words else [words[0] + "=" * (len(words) > 1)]
    return " ".join(flag for flag in found if flag != "--help")


@contextlib.contextmanager
def among_inputs():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(HERE / "inputs", folder, dirs_exist_ok=True)
        yield


def expected(release):
    return json.loads(Path(release.__file__).with_suffix(".json").read_text())


def record(release):
    jobs = {
        **{f"flags of {name}": (flags, name) for name in release.COMMANDS},
        **{line: (outputs, line, line in release.EXACT) for line in release.EXACT + release.FORM},
        **{f"header of {line}": (header, line) for line in release.PRINTED},
        **{f"Python {name}": (returned, release, name) for name in release.CALLS},
        "public names": (sorted, nv.__all__),
    }
    lines = []
    for key, (function, *arguments) in jobs.items():
        with among_inputs():
            lines.append(f"{json.dumps(key)}:\n  {json.dumps(function(*arguments))}")
    Path(release.__file__).with_suffix(".json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    sys.path.insert(0, str(HERE.parent.parent))
    record(importlib.import_module(f"tests.release.{sys.argv[1]}"))
