"""A sales export of any usual shape as a history that can be replayed."""

from newsvendor_cli.files.sales.options import ReadOptions
from newsvendor_cli.files.sales.read import read_sales

__all__ = ["ReadOptions", "read_sales"]
