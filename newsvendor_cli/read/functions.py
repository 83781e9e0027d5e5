"""A user's own function, a sampler or a policy, that is named as FILE.py:NAME."""

import inspect
import sys
import types
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

from newsvendor_cli.errors import InputError, nearest, quoted


@dataclass(frozen=True)
class NamedFunction:
    """It carries its source, so that a worker needs no copy of the file."""

    flag: str
    """The flag that named it, for messages."""
    path: Path
    name: str
    source: bytes

    @classmethod
    def load(cls, flag: str, reference: str) -> Self:
        file, _, name = reference.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(f"{flag} must look like FILE.py:NAME, not {quoted(reference)}.")
        try:
            named = cls(flag, Path(file), name, Path(file).read_bytes())
        except OSError as error:
            raise InputError(f"{flag}: cannot read {file} ({error.strerror}).") from error
        _function(named)
        return named

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(_function(self))

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        function = _function(self)
        try:
            return function(*arguments, **keywords)
        except (Exception, SystemExit) as error:
            call = self.name + "(rng, count)" * (self.flag == "--sampler")
            raise InputError(f"{self.flag}: {call} in {self.path} raised {error!r}.") from error


@cache
def _function(named: NamedFunction) -> Callable[..., Any]:
    module = sys.modules["newsvendor_sampler"] = types.ModuleType("newsvendor_sampler")
    module.__file__ = str(named.path)
    sys.path.append(str(named.path.resolve().parent))  # for modules that lie beside it
    try:
        exec(compile(named.source, named.path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{named.flag}: loading {named.path} raised {error!r}.") from error
    function = getattr(module, named.name, None)
    if not callable(function):
        raise InputError(
            f"{named.flag}: {named.path} has no function {named.name}."
            + nearest(named.name, set(vars(module)) - {named.name})
        )
    return function
