"""Tables in every supported format: bytes to cells, and frames to files."""

from newsvendor_cli.files.tables.write import check_format, write_table

__all__ = ["check_format", "write_table"]
