"""A flat YAML config as settings, with every value left as the text that was typed."""

import re
from pathlib import Path

from ruamel.yaml import YAML
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.error import YAMLError

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.read.cells.encoding import decoded
from newsvendor_cli.settings import key_of
from newsvendor_cli.settings.commands import EVERY_KEY
from newsvendor_cli.settings.policies import names_code

MOST_BYTES = 1 << 20
_MOST_DEPTH = 20  # the record in a run.yaml is the only part that nests
_NULLS = ("", "~", "null", "Null", "NULL")
_FLAT = "a config is one list of `key: value` lines."

Value = str | list[str] | None


def read_config(path: Path) -> dict[str, Value]:
    """Read the settings by name. The base loader makes only text, lists and mappings."""
    yaml = YAML(typ="base", pure=True)
    yaml.max_depth = _MOST_DEPTH
    try:
        documents = [each for each in yaml.load_all(_text(path)) if each]
        if len(documents) > 1 or not all(isinstance(each, dict) for each in documents):
            raise InputError(_FLAT)
        return _settings(documents[0] if documents else {})
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except MaxDepthExceededError as error:
        raise InputError(f"{path} is nested too deeply: {_FLAT}") from error
    # A bad \U escape, or a key that is no text, raises one of the last three.
    except (YAMLError, ValueError, OverflowError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or "it holds something that a config cannot"
        raise InputError(
            f"{path}{line} is not valid YAML: {problem}. Write one `key: value` to a line."
        ) from error


def _text(path: Path) -> str:
    """Give the file's text, without the slips of typing that YAML would refuse."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read this config ({error.strerror}). Check the path.") from error
    if len(data) > MOST_BYTES:
        raise InputError("a config may be at most 1 MiB. For a long history use `plan`.")
    try:
        text = decoded(data)
    except InputError as error:
        raise InputError("this is no text, and so not valid YAML. Save it as UTF-8.") from error
    # The versions of YAML differ in how they type values, and here all values are text.
    text = re.sub(r"(?<![^\r\n\x85\u2028\u2029\ufeff])%YAML", "#", text)
    return text.replace("\xa0", " ").replace(":\t", ": ").replace("\t#", " #")


def _settings(document: dict[object, object]) -> dict[str, Value]:
    found: dict[str, Value] = {}
    for typed, value in document.items():
        if not isinstance(typed, str):
            raise InputError("a key must be the name of a setting.")
        key = key_of(typed)
        if key == "run":  # where a run.yaml says how its results were made
            continue
        if key not in EVERY_KEY:
            hint = nearest(key, EVERY_KEY) or " Configs are flat; see --help for the names."
            raise InputError(f"no command has a setting {quoted(typed)}.{hint}")
        if key == "sampler":
            raise InputError("sampler runs code, which a config never may. Use --sampler.")
        if key in found:
            raise InputError(f"{key} is a duplicate key. Keep one of the two.")
        found[key] = _value(key, value)
        if key == "policies" and any(
            map(names_code, value if isinstance(value, list) else [value])
        ):
            raise InputError("policies names code, which a config never runs. Use --policies.")
    return found


def _value(key: str, value: object) -> Value:
    if isinstance(value, str):
        return None if value in _NULLS else value
    if isinstance(value, list) and all(isinstance(entry, str) for entry in value):
        return value
    raise InputError(f"{key} is nested. Configs are flat: give one value or one list.")
