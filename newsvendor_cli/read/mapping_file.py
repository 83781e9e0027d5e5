"""A mapping as YAML, and as the plain lists and dicts that a run's record and a system's file hold.

    sales:
      separator: ;
      date_format: dmy
      columns:
        SKU: item
        Status: {means: status, values: {Paid: counts, Quote: draft}}
    items:
      columns:
        Lead Time: {means: lead_time, unit: day}

A setting with several files has a list of parts. Every value is read as text, and none is run.
"""

import io
import sys
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

from newsvendor_cli.errors import InputError, flag, nearest, quoted
from newsvendor_cli.read.apply.reader import split
from newsvendor_cli.read.cells.dates import strptime_format
from newsvendor_cli.read.cells.delimited import checked_separator
from newsvendor_cli.read.cells.encoding import as_utf8
from newsvendor_cli.read.mapping import FILES, KINDS, Field, Mapping, Part
from newsvendor_cli.settings.keywords import Reading, table_of
from newsvendor_cli.settings.kinds import Choice, Kind, ListOf, Number, Switch, Text

_UNUSED = "unused"
_KEYS = (
    *("system", "encoding", "separator", "sheet", "header_row", "decimal", "date_format"),
    *("shape", "spacing", "label", "sign", "headings", "add_up", "where", "exclude"),
    *("ignore_case", "blank", "missing_rows", "column", "columns"),
)
_KINDS_OF_VALUE: dict[str, Kind] = {key: each.kind for key, each in table_of(Reading).items()} | {
    "header_row": Number(high=1e8, whole=True),
    "sign": Choice(("positive", "negative")),
    "headings": Choice(("item", "date", "group")),
    "add_up": Switch(),
    "column": ListOf(Text(), repeated=True),
}
_CHECKS: dict[str, Callable[[str], object]] = {
    "encoding": partial(as_utf8, b"", ""),
    "separator": checked_separator,
    "date_format": strptime_format,
    "where": split,
}
_PREFACE = f"""\
# How newsvendor reads these files, with --mapping. Edit it freely.
# A status is one of: {", ".join(KINDS)}.
"""


def as_data(mapping: Mapping) -> dict[str, Any]:
    """Return the mapping as dicts, lists and text, without the keys that say nothing."""
    data = {file: [*map(_part_data, mapping.get(file, ()))] for file in FILES}
    return {file: parts if parts[1:] else parts[0] for file, parts in data.items() if parts}


def _part_data(part: Part) -> dict[str, Any]:
    data = {key: getattr(part, key) for key in _KEYS}
    data["columns"] = {name: _field_data(own) for name, own in part.columns.items()}
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in data.items()
        if value or (key, value) == ("header_row", 0)
    }


def _field_data(own: Field) -> str | dict[str, Any]:
    means = ", ".join(own.means) or _UNUSED
    values = {text: kind.name.lower() for text, kind in own.values.items()}
    details = {key: value for key, value in (("unit", own.unit), ("values", values)) if value}
    return {"means": means, **details} if details else means


def as_yaml(data: object) -> str:
    """Return what `as_data` gives as the text of a file."""
    from ruamel.yaml import YAML

    yaml, text = YAML(pure=True), io.StringIO()
    yaml.width = sys.maxsize
    yaml.dump(data, text)
    return _PREFACE + text.getvalue()


def read_mapping(path: Path) -> Mapping:
    """Read a saved mapping, or the one that a run.yaml records under `run`."""
    from newsvendor_cli.read.config import read_yaml

    data = read_yaml(path, "mapping")
    record = data.get("run")
    return from_data(record.get("mapping") if isinstance(record, dict) else data, path.name)


def from_data(data: object, origin: str) -> Mapping:
    """Check what `as_data` gives, after any editing. `origin` is what messages call it."""
    if not data or not isinstance(data, dict):
        raise InputError(f"{origin} holds no mapping. Save one with inspect --out.")
    mapping: Mapping = {}
    for file, entries in _entries(data, origin, FILES).items():
        for entry in entries if isinstance(entries, list) else [entries]:
            where = f"{origin}, {file}"
            given = _entries(entry, where, _KEYS)
            if not given.get("columns"):
                raise InputError(f"{where}: columns is missing. List what each one means.")
            read = {k: _setting(k, v, f"{where}: {k}") for k, v in given.items() if v != ""}
            mapping.setdefault(file, []).append(Part(file=file, origin=origin, **read))
    return mapping


def _setting(key: str, value: object, where: str) -> Any:
    """Read a value as the flag of this name would, but refuse it by the mapping's key."""
    if key == "columns":
        return {name: _field(v, f"{where}: {name}") for name, v in _entries(value, where).items()}
    read = _KINDS_OF_VALUE.get(key, Text()).read(where, value)
    try:
        for each in read if isinstance(read, tuple) else [read]:
            _CHECKS.get(key, str)(each)
    except InputError as error:
        raise InputError(f"{where}:{str(error).removeprefix(flag(key))}") from error
    return checked_separator(read) if key == "separator" else read


def _field(value: object, where: str) -> Field:
    keys = ("means", "unit", "values")
    given = _entries(value, where, keys) if isinstance(value, dict) else {"means": value}
    if not (means := " ".join(ListOf(Text()).read(where, given.get("means", ""))).split()):
        raise InputError(f"{where}: it has no meaning. Give one, or {_UNUSED}.")
    values = {
        text: KINDS[Choice(tuple(KINDS)).read(f"{where}: values: {text}", kind)]
        for text, kind in _entries(given.get("values") or {}, f"{where}: values").items()
    }
    unit = Text().read(f"{where}: unit", given.get("unit", "")) or None
    return Field(tuple(each for each in means if each != _UNUSED), unit, values)


def _entries(value: object, where: str, keys: Collection[str] = ()) -> dict[str, Any]:
    if not isinstance(value, dict) or not all(isinstance(key, str) for key in value):
        raise InputError(f"{where}: this must be `name: value` lines, indented below it.")
    for key in (key for key in value if keys and key not in keys):
        hint = nearest(key, keys) or f" The keys are: {', '.join(keys)}."
        raise InputError(f"{where}: there is no key {quoted(key)}.{hint}")
    return value
