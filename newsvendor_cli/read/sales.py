"""A sales file as sales: detect its part of the mapping unless one is saved, and apply it."""

from dataclasses import replace

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.apply.keys import Lookup
from newsvendor_cli.read.apply.reader import split
from newsvendor_cli.read.apply.sales import apply
from newsvendor_cli.read.apply.stock_outs import add_stock_outs
from newsvendor_cli.read.cells.files import open_tables, release_memory, the_one_sheet
from newsvendor_cli.read.cells.table import Table
from newsvendor_cli.read.detect.sales import detect, overruled
from newsvendor_cli.read.detect.vocabulary import is_known
from newsvendor_cli.read.mapping import Mapped, Mapping, Part, ReadOptions, TableSource, match
from newsvendor_cli.read.meanings import STOCK_OUTS
from newsvendor_cli.read.words import squeezed
from newsvendor_cli.sales.history import Sales


def read_sales(
    source: TableSource, options: ReadOptions, mapping: Mapping, trace: bool = False
) -> tuple[Sales, Lookup | None, list[Part]]:
    """Return the sales, their rows, and the parts by which they and any in-stock file were read.

    The rows are kept only under `trace`, or where other columns of the table are wanted.
    """
    others = options.value_columns or options.attribute_columns
    mapped = _mapped(source, "sales", options, mapping)
    part, (sales, rows) = mapped.part, apply(mapped, options)
    kept = rows if trace or others or options.has_drivers else None
    del mapped, rows
    release_memory()
    if options.in_stock is None:
        return sales, kept, [part]

    own = replace(
        options.for_other_file(),
        item_column=tuple(sales.keys.columns),
        ignore_case=part.ignore_case,
        skip_bad_rows=options.skip_bad_rows,
    )
    stock = _mapped(options.in_stock, "in_stock", own, mapping)
    is_wide = stock.part.shape == "wide" and not stock.having("year")
    if not (is_wide or stock.part.shape == "dates-down" or stock.having(*STOCK_OUTS)):
        raise InputError(
            f"{stock.table.source} does not show when items were in stock. Give it a column per "
            "period with yes or no in each cell, or a row per item and period with an in_stock "
            "column."
        )
    add_stock_outs(sales, apply(stock, own)[0], stock.table.source, part.ignore_case)
    return sales, kept, [part, stock.part]


def _mapped(source: TableSource, file: str, options: ReadOptions, mapping: Mapping) -> Mapped:
    """Open a file and give it its part. Of a workbook, take the one sheet that can be read."""
    named = (*options.item_column, options.date_column, options.quantity_column)
    named += (*options.value_columns, *options.attribute_columns)
    named += tuple(split(condition)[0] for condition in options.where)
    own, saved = {squeezed(name) for name in named if name}, mapping.get(file, ())
    name = "the DataFrame" if file == "sales" else "the in-stock DataFrame"
    tables = open_tables(source, name, options, lambda c: squeezed(c) in own or is_known(c), saved)

    def told(table: Table) -> ReadOptions:
        """The key of the sales is that of an in-stock file only if it has all of it."""
        has_key = not saved and all(table.called(name) for name in options.item_column)
        return options if file == "sales" or has_key else replace(options, item_column=())

    if not saved:
        return the_one_sheet(tables, lambda each: detect(each, told(each), file), file)
    found = match(tables, saved)
    part, flags = found.part, told(found.table)
    # Another shape, or a key in place of a report's headings, leaves nothing of a part.
    shapes = {part.shape, flags.shape or part.shape}
    is_reshaped = len(shapes) > 1 and shapes != {"log", "long"}
    if is_reshaped or (flags.item_column and part.headings == "item"):
        return detect(found.table, flags, file)
    return overruled(found, flags).require_columns()
