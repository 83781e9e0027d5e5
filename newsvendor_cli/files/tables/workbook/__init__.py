"""The sheets of an xlsx, xls, xlsb or ods workbook as tables."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from newsvendor_cli.errors import InputError, counted, quoted
from newsvendor_cli.files.tables.column import UNCALCULATED, cell_text, from_cells
from newsvendor_cli.files.tables.header import HEAD_ROWS, Known, find_header
from newsvendor_cli.files.tables.source import first_bytes
from newsvendor_cli.files.tables.table import RECALCULATE, Table, listed
from newsvendor_cli.files.tables.workbook import xls, xlsx
from newsvendor_cli.files.tables.workbook.sheet import Cells, LockedError, Merged, Rows, Sheet


def read_workbook(path: Path, name: str, known: Known, sheet: str | None) -> list[Table]:
    """Read the sheet that is named or numbered, or else every visible one that is not empty."""
    try:
        is_zipped = first_bytes(path, 2) == b"PK"
        sheets = xlsx.sheets(path, name) if is_zipped else xls.sheets(path)
        cells_by_title = {each.title: each.read() for each in _wanted(sheets, name, sheet)}
    except LockedError as error:
        raise InputError(f"{name} is protected by a password. Save a copy without one.") from error
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    # Damage shows in many ways, and calamine's panic is no Exception.
    except BaseException as error:
        raise InputError(
            f"{name} is not a workbook that can be read. If it is a zip archive, unpack it; "
            "otherwise save it again as xlsx or CSV, without a password."
        ) from error
    tables = [
        _table(cells, name, title if len(sheets) > 1 else None, known)
        for title, cells in cells_by_title.items()
        if any(cell_text(cell) for row in cells.rows[:HEAD_ROWS] for cell in row)
    ]
    if not tables:
        raise InputError(f"{name} is empty. Export it again.")
    return tables


def _wanted(sheets: list[Sheet], name: str, asked: str | None) -> list[Sheet]:
    if asked is None:
        return [sheet for sheet in sheets if sheet.has_cells and sheet.visible]
    found = [each for each in sheets if each.title.strip().casefold() == asked.strip().casefold()]
    if not found and asked.isdecimal() and 1 <= int(asked) <= len(sheets):
        found = [sheets[int(asked) - 1]]
    if not found:
        titles = listed([sheet.title for sheet in sheets])
        raise InputError(f"--sheet: {name} has no sheet {quoted(asked)}. It has {titles}.")
    if not found[0].has_cells:
        raise InputError(f"--sheet: {quoted(found[0].title)} is a chart. Choose a sheet of cells.")
    return found[:1]


def _table(cells: Cells, name: str, sheet: str | None, known: Known) -> Table:
    rows, merged, survey = cells
    source = name if sheet is None else f"{name}, sheet {quoted(sheet)}"
    numbers = 1 + (np.arange(len(rows)) if survey.rows is None else survey.rows[: len(rows)])
    head = [[cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    header = find_header(head, known, source)
    names, start, warnings = list(header.names), header.start, []
    for (top, left), (end, _) in merged:
        if top < start <= end and left < len(names):
            names[left] = names[left] or head[top][left]
    if repeats := _fill_down(rows, [cell for cell in merged if cell[0][0] >= start]):
        warnings.append(
            f"{source}, row {numbers[min(repeats)]}: a number that is merged over several rows "
            "counts in each of them. Unmerge it if it is their total."
        )
    if survey.doubtful_zeros:
        warnings.append(
            f"{source} is marked for recalculation, and stores 0 for "
            f"{counted(survey.doubtful_zeros, 'formula')}. If that is not the value: {RECALCULATE}."
        )
    body = rows[start:]
    columns = [from_cells(name, [row[i] for row in body]) for i, name in enumerate(names)]
    table = Table(source, tuple(columns), numbers[start:], skipped=header.skipped, sheet=sheet)
    if UNCALCULATED in names:
        raise InputError(f"{source} has formulas with no stored value. {RECALCULATE}.")
    if lacking := [c.name for c in columns if c.values.index(UNCALCULATED).as_py() >= 0]:
        warnings.append(
            f"{source} has formulas with no stored value under {listed(lacking)}. {RECALCULATE}."
        )
    return replace(table, warnings=tuple(warnings))


def _fill_down(rows: Rows, merged: list[Merged]) -> list[int]:
    """A merged cell holds for all its rows. Return where a number may be a total of them instead.

    Reports also merge a record's cells over several lines. Such a line, with no number of its own
    and no label before the merged one, must not repeat the record's quantity.
    """
    fills, doubtful = [], []
    for (top, left), (end, right) in merged:
        value = rows[top][left] if top < len(rows) and left < min(right, len(rows[top])) else ""
        is_number = isinstance(value, int | float)
        for row in rows[top + 1 : end] if value != "" else ():
            labelled = any(cell != "" for cell in row[:left])
            counts = any(isinstance(cell, int | float) for cell in row)
            if labelled or counts or (not is_number and row.count("") < len(row)):
                fills.append((row, left, value))
                doubtful += [top] * (is_number and labelled)
    for row, left, value in fills:
        row[left] = value
    return doubtful
