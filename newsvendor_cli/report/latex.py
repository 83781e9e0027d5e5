"""A table as a LaTeX `tabular`, for the booktabs package."""

import math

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
    texts = [name for name in table if table[name].dtype.kind not in "iuf"]
    cells = pd.DataFrame()
    for name in table.drop(columns=error_of.values()):
        if name in texts:
            cells[name] = ["" if pd.isna(text) else printable(str(text)) for text in table[name]]
        else:
            cells[name] = _numbers(table[name], table.get(error_of.get(name)))
    names, widths = list(cells), {name: _width(cells[name]) for name in cells}
    keys = 1 + max((at for at, name in enumerate(names[:3]) if name in (*texts, "n")), default=0)
    parts = [names[: keys + 1]]
    for name in names[keys + 1 :]:
        if sum(widths[each] for each in (*parts[-1], name)) > _PAGE:
            parts.append(names[:keys])
        parts[-1].append(name)
    tables = (_part(cells[part], [name for name in part if name in texts]) for part in parts)
    return "% Needs \\usepackage{booktabs}\n" + "\\par\\medskip\\noindent\n".join(tables)


def _width(cells: pd.Series) -> int:
    """Count the characters that a column takes on the page, with the gap beside it."""
    lines = (*_heading_lines(cells.name.split("_")), *cells)
    return max(len(line.replace(r"\pm", "± ").replace("$", "")) for line in lines) + 2


def _part(cells: pd.DataFrame, texts: list[str]) -> str:
    """Numbers are in LaTeX already, and the columns of `texts` are as they were given."""
    styled = cells.style.hide(axis="index").format(_with_symbols, subset=texts, escape="latex")
    sides = "".join("l" if name in texts else "r" for name in cells)
    styled.format_index(_heading, axis="columns", escape="latex")
    return styled.to_latex(column_format=sides, hrules=True)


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
