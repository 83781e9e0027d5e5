"""A sales file as sales: detect its part of the mapping unless one is saved, and apply it."""

from dataclasses import dataclass, replace

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.apply.keys import Lookup
from newsvendor_cli.read.apply.reader import Tally
from newsvendor_cli.read.apply.sales import add_stock_outs, apply
from newsvendor_cli.read.apply.stock_outs import STOCK_OUTS
from newsvendor_cli.read.apply.where import split
from newsvendor_cli.read.cells.files import open_tables, release_memory, the_one_sheet
from newsvendor_cli.read.cells.table import Table
from newsvendor_cli.read.detect.sales import detect
from newsvendor_cli.read.detect.stated import overruled
from newsvendor_cli.read.detect.vocabulary import is_known
from newsvendor_cli.read.mapping import Mapped, Mapping, Part, match
from newsvendor_cli.read.options import ReadOptions, TableSource
from newsvendor_cli.read.words import squeezed
from newsvendor_cli.sales.history import Sales


@dataclass(frozen=True)
class SalesFile:
    sales: Sales
    rows: Lookup | None
    """What each row is about, where other columns of the table are wanted."""
    parts: tuple[Part, ...]
    """How the sales were read, and then any in-stock file."""
    tallies: list[Tally]


def read_sales(
    source: TableSource, options: ReadOptions, mapping: Mapping | None = None, trace: bool = False
) -> SalesFile:
    """Read the sales and any in-stock file. With `trace`, the rows are always kept."""
    mapping = mapping or Mapping()
    others = options.value_columns or options.attribute_columns
    mapped = _mapped(source, "sales", options, mapping)
    part, (sales, rows, tallies) = mapped.part, apply(mapped, options)
    kept = rows if trace or others or options.has_drivers else None
    del mapped, rows
    release_memory()
    if options.in_stock is None:
        return SalesFile(sales, kept, (part,), tallies)

    own = replace(
        options.for_other_file(),
        item_column=tuple(sales.keys.columns),
        ignore_case=part.ignore_case,
        skip_bad_rows=options.skip_bad_rows,
    )
    stock = _mapped(options.in_stock, "in_stock", own, mapping)
    is_wide = stock.part.shape == "wide" and not stock.places("year")
    if not (is_wide or stock.part.shape == "dates-down" or stock.places(*STOCK_OUTS)):
        raise InputError(
            f"{stock.table.source} does not show when items were in stock. Give it a column per "
            "period with yes or no in each cell, or a row per item and period with an in_stock "
            "column."
        )
    add_stock_outs(sales, apply(stock, own)[0], stock.table.source, part.ignore_case)
    return SalesFile(sales, kept, (part, stock.part), tallies)


def _mapped(source: TableSource, file: str, options: ReadOptions, mapping: Mapping) -> Mapped:
    """Open a file and give it its part. Of a workbook, take the one sheet that can be read."""
    named = (*options.item_column, options.date_column, options.quantity_column)
    named += (*options.value_columns, *options.attribute_columns)
    named += tuple(split(condition)[0] for condition in options.where)
    own, saved = {squeezed(name) for name in named if name}, mapping.of(file)
    name = "the DataFrame" if file == "sales" else "the in-stock DataFrame"
    tables = open_tables(source, name, options, lambda c: squeezed(c) in own or is_known(c), saved)

    def told(table: Table) -> ReadOptions:
        """The key of the sales is that of an in-stock file only if it has all of it."""
        has_key = not saved and all(table.called(name) for name in options.item_column)
        return options if file == "sales" or has_key else replace(options, item_column=())

    def as_told(found: Mapped) -> Part:
        """Another shape, or a key in place of a report's headings, leaves nothing of a part."""
        part, flags = found.part, told(found.table)
        shapes = {part.shape, flags.shape or part.shape}
        is_reshaped = len(shapes) > 1 and shapes != {"log", "long"}
        if is_reshaped or (flags.item_column and part.headings == "item"):
            return detect(found.table, flags, file)
        return overruled(found, flags)

    if saved:
        return match(tables, saved, as_told)
    return the_one_sheet(tables, lambda each: Mapped(each, detect(each, told(each), file)), file)
