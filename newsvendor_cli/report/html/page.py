"""From a template to a page that loads nothing, and in which a user's text stays text."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.resources import files
from itertools import groupby
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from newsvendor_cli import __version__
from newsvendor_cli.report.blocks import Block
from newsvendor_cli.report.cells import dated

# Control codes, lone surrogates, and the codes that reorder the text around them.
_UNSEEN = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def render(template: str, scripts: Sequence[str] = (), **values: Any) -> str:
    """Fill in a template. The `scripts` are joined into one, in their order.

    `page.html` is a whole page: it takes a `subject`, a `headline`, `figures`, `warnings`, the
    blocks of its `body` and of `about`, and the lines of what was `read`. It may have sentences of
    `meaning` before the headline, and of a `lede` after it. `order.html` extends it.

    The page's policy admits its own style and script, by their hashes, and nothing else.
    """
    style = _asset("page.css")
    parts = [_asset("scripts", f"{name}.js") for name in scripts]
    code = Markup("\n").join([Markup('"use strict";'), *parts]) if parts else None
    policy = ["default-src 'none'", "base-uri 'none'", "form-action 'none'"]
    policy += [f"style-src {_hash(style)}", *([f"script-src {_hash(code)}"] if code else [])]
    own = {"style": style, "script": code, "policy": Markup("; ".join(policy))}
    return _environment().get_template(template).render(values, version=__version__, **own)


def visible(text: str) -> str:
    """With the codes that a browser would hide or obey spelt out, as the terminal has them."""
    return _UNSEEN.sub(lambda code: repr(code[0])[1:-1], text)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    environment.filters["dated"] = lambda text: visible(dated(text))
    environment.globals |= {"runs": _runs, "meaning": (), "lede": (), "figures": ()}
    # The `tojson` filter itself escapes <, >, & and '.
    environment.policies["json.dumps_function"] = _json
    return environment


def _runs(blocks: Iterable[Block]) -> list[tuple[str, list[Block]]]:
    """Return each run of blocks of one type, with that type's name."""
    return [(kind.__name__, list(run)) for kind, run in groupby(blocks, type)]


def _json(data: Any, **_: Any) -> str:
    """Write compact JSON, in which the unseen codes are escaped, and so reach the script whole."""
    text = json.dumps(data, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return _UNSEEN.sub(lambda code: f"\\u{ord(code[0]):04x}", text)


def _asset(*path: str) -> Markup:
    return Markup(files(__package__).joinpath("templates", *path).read_text(encoding="utf-8"))


def _hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
