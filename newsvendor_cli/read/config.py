"""YAML with every value left as the text that was typed, and a flat config as settings."""

import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.composer import MaxDepthExceededError
from ruamel.yaml.error import YAMLError

from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.read.cells.encoding import as_utf8
from newsvendor_cli.settings import key_of
from newsvendor_cli.settings.commands import EVERY_KEY
from newsvendor_cli.settings.kinds import names_code

MOST_BYTES = 1 << 20
_MOST_DEPTH = 20
_NULLS = ("", "~", "null", "Null", "NULL")

Value = str | list[str] | None


def read_yaml(path: Path, what: str) -> dict[str, Any]:
    """Read a config or a mapping. The base loader makes only text, lists and dicts."""
    yaml = YAML(typ="base", pure=True)
    yaml.max_depth = _MOST_DEPTH
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read this {what} ({error.strerror}).") from error
    if len(content) > MOST_BYTES:
        raise InputError(f"{path}: a {what} may be at most 1 MiB. Give long data as a table.")
    try:
        text = as_utf8(content, "it")[0].decode("utf-8-sig")
        # The versions of YAML differ in how they type values, and here all values are text.
        text = re.sub(r"(?<![^\r\n\x85\u2028\u2029\ufeff])%YAML", "#", text)
        # These slips of typing are harmless, but YAML would refuse them.
        text = text.replace("\xa0", " ").replace(":\t", ": ").replace("\t#", " #")
        first, *others = [each for each in yaml.load_all(text) if each] or [{}]
    except MaxDepthExceededError as error:
        raise InputError(f"{path} is nested too deeply for a {what}.") from error
    # Bytes that are no text, a bad \U escape, or a list for a key, raise one of the last three.
    except (YAMLError, ValueError, OverflowError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or f"it holds something that a {what} cannot"
        raise InputError(
            f"{path}{line} is not valid YAML: {problem}. Write one `key: value` to a line, indent "
            "with spaces, and put quotes around a name that has a sign such as : or # in it."
        ) from error
    if others or not isinstance(first, dict) or not all(isinstance(key, str) for key in first):
        raise InputError(f"{path}: a {what} is one list of `key: value` lines.")
    return first


def read_config(path: Path) -> dict[str, Value]:
    """Read the settings by name."""
    found: dict[str, Value] = {}
    for typed, value in read_yaml(path, "config").items():
        key = key_of(typed)
        if key == "run":  # where a run.yaml says how its results were made
            continue
        if key not in EVERY_KEY:
            hint = nearest(key, EVERY_KEY) or " Configs are flat; see --help for the names."
            raise InputError(f"{path}: no command has a setting {quoted(typed)}.{hint}")
        if key in found:
            raise InputError(f"{path}: {key} is a duplicate key. Keep one of the two.")
        found[key] = None if value in _NULLS else value
        texts = value if isinstance(value, list) else [value]
        if not all(isinstance(text, str) for text in texts):
            raise InputError(
                f"{path}: {key} is nested. Configs are flat: give one value or one list."
            )
        if key == "sampler" or (key == "policies" and any(map(names_code, texts))):
            raise InputError(f"{path}: {key} names code, which a config never runs. Use --{key}.")
    return found
