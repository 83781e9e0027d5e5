"""A table as a LaTeX `tabular`, for the booktabs package."""

import math
from typing import NamedTuple

import pandas as pd

from newsvendor_cli.report.text import known, printable

_SYMBOLS = str.maketrans(
    {sign: f"{{{sign}}}" for sign in "[*"}  # or the `\\` before would take them as its own
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "-": "-{}"}
    | {"−": "$-$", "₁": "$_1$", "₂": "$_2$", "α": r"$\alpha$", "Σ": r"$\Sigma$"}
)
"""What LaTeX's default font lacks or would change. pandas escapes the special characters."""
_WORDS = {"n": "$n$", "sd": "s.d.", "se": "s.e."}
_DIGITS = 4
_PAGE = 80  # about as many digits and gaps of 10 pt type fit in 16 cm


class _Column(NamedTuple):
    name: str
    is_text: bool
    cells: list[str]
    """Numbers are in LaTeX already, and text is as it was given."""

    @property
    def width(self) -> int:
        """The characters that it takes on the page, with the gap beside it."""
        cells = self.cells
        if not self.is_text:
            cells = [cell.replace(r" \pm ", " ±  ").strip("$") for cell in cells]
        heading = (line.replace("$", "") for line in _heading_lines(self.name.split("_")))
        return max(map(len, (*heading, *cells))) + 2


def tabular(table: pd.DataFrame) -> str:
    """Typeset a table. A column `x_se` joins its mean, `x` or `x_mean`, as x ± s.e.

    A table that is too wide for a page is cut into several, which repeat its leading columns.
    """
    error_of = {
        mean: name
        for name in table
        for mean in (name.removesuffix("_se"), name.removesuffix("_se") + "_mean")
        if name.endswith("_se") and mean in table
    }
    names = [name for name in table if name not in error_of.values()]
    columns = [_column(table[name], table.get(error_of.get(name))) for name in names]
    is_key = [column.is_text or column.name == "n" for column in columns[:3]]
    keys = 1 + max((place for place, key in enumerate(is_key) if key), default=0)
    parts = [columns[: keys + 1]]
    for column in columns[keys + 1 :]:
        if sum(each.width for each in (*parts[-1], column)) > _PAGE:
            parts.append(columns[:keys])
        parts[-1].append(column)
    return "% Needs \\usepackage{booktabs}\n" + "\\par\\medskip\\noindent\n".join(map(_part, parts))


def _part(columns: list[_Column]) -> str:
    texts = [column.name for column in columns if column.is_text]
    return (
        pd.DataFrame({column.name: column.cells for column in columns})
        .style.hide(axis="index")
        .format(_with_symbols, subset=texts, escape="latex")
        .format_index(_heading, axis="columns", escape="latex")
        .to_latex(
            column_format="".join("l" if column.is_text else "r" for column in columns),
            hrules=True,
        )
    )


def _column(values: pd.Series, errors: pd.Series | None) -> _Column:
    if values.dtype.kind in "iuf":
        return _Column(values.name, False, _numbers(values, errors))
    texts = values.astype(str).where(values.notna(), "")
    return _Column(values.name, True, [printable(text) for text in texts])


def _with_symbols(escaped: str) -> str:
    return escaped.translate(_SYMBOLS).replace("x̄", r"$\bar{x}$")


def _heading(escaped_name: str) -> str:
    lines = _heading_lines(_with_symbols(printable(escaped_name)).split(r"\_"))
    text = r" \\ ".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{text}\end{{tabular}}" if lines[1:] else text


def _heading_lines(words: list[str]) -> list[str]:
    """Set the words of a column's name on one or two lines."""
    words = [_WORDS.get(word, word) for word in words]
    words[0] = words[0][:1].upper() + words[0][1:]
    half = (len(words) + 1) // 2
    return [" ".join(line) for line in (words[:half], words[half:]) if line]


def _numbers(column: pd.Series, errors: pd.Series | None) -> list[str]:
    """The whole column has the same decimals: those of two digits of its typical error."""
    if errors is None or not (errors > 1e-9).any():
        places = 0 if (column.dropna() % 1 == 0).all() else _places(column, _DIGITS)
        return [f"${x:z.{places}f}$" if known(x) else "--" for x in column]
    places = _places(errors, 2)
    return [
        rf"${x:z.{places}f} \pm {error:.{places}f}$" if known(x + error) else "--"
        for x, error in zip(column, errors, strict=True)
    ]


def _places(column: pd.Series, digits: int) -> int:
    sizes = column.abs()
    typical = sizes[sizes > 1e-9].median()
    return min(max(digits - 1 - math.floor(math.log10(typical)), 0), 6) if known(typical) else 0
