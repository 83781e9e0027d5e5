"""A mypy plugin that types `settings["name"]` from the setting's one declaration.

The type is what the declared kind `gives`, or None too if there is no default. An unknown name is
an error. In `commands/NAME.py` the declarations are those of that command. Elsewhere they are
those of every command, and the type is their union. `settings.get` is typed in the same way.
"""

import typing
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from mypy.plugin import MethodContext, Plugin, ReportConfigContext
from mypy.typeops import make_simplified_union, try_getting_str_literals
from mypy.types import AnyType, Instance, NoneType, Type, TypeOfAny

from newsvendor_cli.settings.commands import COMMANDS

_SETTINGS = "newsvendor_cli.settings.Settings"


class SettingsPlugin(Plugin):
    def get_method_hook(self, fullname: str) -> Callable[[MethodContext], Type] | None:
        if fullname in (f"{_SETTINGS}.__getitem__", f"{_SETTINGS}.get"):
            return partial(self._value_type, is_get=fullname.endswith(".get"))
        return None

    def report_config_data(self, ctx: ReportConfigContext) -> object:
        """When a declaration changes, mypy must not trust its cache of our modules."""
        return _DECLARED if ctx.id.startswith("newsvendor_cli") else None

    def _value_type(self, call: MethodContext, *, is_get: bool) -> Type:
        names = try_getting_str_literals(call.args[0][0], call.arg_types[0][0])
        if not names:
            return call.default_return_type
        path = Path(call.api.path)
        is_command = path.parent.name == "commands" and path.stem in COMMANDS and not is_get
        tables = [COMMANDS[path.stem]] if is_command else list(COMMANDS.values())
        declared = [table[name] for table in tables for name in names if name in table]
        if not declared:
            call.api.fail(f"There is no setting {names[0]!r} here", call.context)
            return call.default_return_type
        types = [self._as_mypy(_gives(setting.kind)) for setting in declared]
        if is_get:
            types += call.arg_types[1] or [NoneType()]
        elif any(setting.default is None for setting in declared):
            types.append(NoneType())
        return make_simplified_union(types)

    def _as_mypy(self, annotation: Any) -> Type:
        """Translate a class, a union or a `tuple[X, ...]`."""
        parts = [self._as_mypy(part) for part in typing.get_args(annotation) if part is not ...]
        origin = typing.get_origin(annotation) or annotation
        if origin is Any:
            return AnyType(TypeOfAny.explicit)
        if parts and origin is not tuple:
            return make_simplified_union(parts)
        module = origin.__module__.partition(".")[0]  # Path is in pathlib._local in Python 3.13
        return Instance(self.lookup_fully_qualified(f"{module}.{origin.__name__}").node, parts)


def _gives(kind: Any) -> Any:
    return getattr(kind, "gives", Any)


_DECLARED = str(
    [
        (command, name, _gives(setting.kind), setting.default is None)
        for command, table in COMMANDS.items()
        for name, setting in table.items()
    ]
)


def plugin(version: str) -> type[Plugin]:
    return SettingsPlugin
