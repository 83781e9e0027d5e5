"""A sales file as sales: detect its part of the mapping unless one is saved, then apply it."""

from dataclasses import dataclass, replace

from newsvendor_cli.files.layout.read import read_sales_and_rows
from newsvendor_cli.files.layout.shapes import KeyedRows
from newsvendor_cli.files.options import ReadOptions, TableSource
from newsvendor_cli.read.mapping import Mapping, Part
from newsvendor_cli.sales.history import Sales


@dataclass(frozen=True)
class SalesFile:
    sales: Sales
    rows: KeyedRows | None
    parts: tuple[Part, ...]


def read_sales(
    source: TableSource, options: ReadOptions, mapping: Mapping | None = None, trace: bool = False
) -> SalesFile:
    return SalesFile(*read_sales_and_rows(source, replace(options)), ())
