"""A user's own model, named on the command line as FILE.py:NAME."""

import sys
import types
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from newsvendor_cli.errors import InputError, nearest, quoted


@dataclass(frozen=True)
class Sampler:
    """It carries its source, so that a worker needs no copy of the file."""

    path: Path
    name: str
    source: bytes

    @classmethod
    def load(cls, reference: str) -> Self:
        file, _, name = reference.rpartition(":")
        if not file or not name.isidentifier():
            raise InputError(f"--sampler must look like FILE.py:NAME, not {quoted(reference)}.")
        try:
            sampler = cls(Path(file), name, Path(file).read_bytes())
        except OSError as error:
            raise InputError(f"--sampler: cannot read {file} ({error.strerror}).") from error
        _function(sampler)
        return sampler

    def __call__(self, rng: np.random.Generator, count: int) -> Any:
        function = _function(self)
        try:
            return function(rng, count)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"--sampler: {self.name}(rng, count) in {self.path} raised {error!r}."
            ) from error


@cache
def _function(sampler: Sampler) -> Callable[..., Any]:
    module = sys.modules["newsvendor_sampler"] = types.ModuleType("newsvendor_sampler")
    module.__file__ = str(sampler.path)
    sys.path.append(str(sampler.path.resolve().parent))  # for modules that lie beside it
    try:
        exec(compile(sampler.source, sampler.path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"--sampler: loading {sampler.path} raised {error!r}.") from error
    function = getattr(module, sampler.name, None)
    if not callable(function):
        raise InputError(
            f"--sampler: {sampler.path} has no function {sampler.name}."
            + nearest(sampler.name, set(vars(module)) - {sampler.name})
        )
    return function
