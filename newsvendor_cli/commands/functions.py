"""What the public functions share: their keywords, their help, and the way they run a command."""

import inspect
import os
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from newsvendor_cli.commands.context import Context
from newsvendor_cli.errors import InputError, nearest, quoted
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.commands import DECLARED
from newsvendor_cli.settings.rules import check_conflicts, unused_settings
from newsvendor_cli.workers import Pool, one_thread

Function = TypeVar("Function", bound=Callable[..., Any])


def documented(command: str) -> Callable[[Function], Function]:
    """Spell the command's keywords out in a function's signature and docstring."""

    def decorate(function: Function) -> Function:
        signature, lines = inspect.signature(function), []
        parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        for key, setting in DECLARED[command].keywords.items():
            parameters.append(inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None))
            default = "" if setting.default is None else f" Default: {setting.default!r}."
            lines += textwrap.wrap(f"{key}: {setting.help}{default}", 92, subsequent_indent="    ")
        keywords = textwrap.indent("\n".join(lines), "    ")
        function.__doc__ = f"{inspect.getdoc(function)}\n\nKeyword Args:\n{keywords}"
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return decorate


@contextmanager
def called(
    command: str, keywords: Mapping[str, Any], *, batch: bool = False
) -> Iterator[tuple[Settings, Context]]:
    """Check a Python caller's keywords, warn of any that are idle, and give what `run` takes.

    Only a `batch` may hold arrays with an entry per item. Worker processes start only on request,
    since the caller's script must allow them.
    """
    settings = Settings(command, keywords, batch=batch)
    settings.refuse(settings.declared.outputs, "is for the command line. Use the returned object.")
    check_conflicts(settings)
    for sentence in unused_settings(settings):
        warnings.warn(sentence, stacklevel=4)
    pool = Pool(settings.get("workers"), settings.get("scheduler"), processes=False)
    with one_thread(), pool:
        yield settings, Context(pool)


def load_config(path: str | os.PathLike[str], command: str | None = None) -> dict[str, Any]:
    """A YAML config as checked keywords, without those that say what a command writes.

    With `command`, only the keywords that this function takes.

    >>> solve(**load_config("configs/worked_example.yaml")).order
    41
    """
    from newsvendor_cli.read.config import read_config

    if command is not None and command not in DECLARED:
        raise InputError(f"There is no command {quoted(command)}.{nearest(command, DECLARED)}")
    tables = [each.keywords for name, each in DECLARED.items() if command in (None, name)]
    keywords = {}
    for key, value in read_config(Path(path)).items():
        kinds = [table[key].kind for table in tables if key in table and value is not None]
        for kind in kinds[1:]:  # commands differ in what they allow, as in the names of models
            with suppress(InputError):
                keywords[key] = kind.read(key, value)
        if kinds and key not in keywords:
            keywords[key] = kinds[0].read(key, value)
    return keywords
