"""SHIM"""

from newsvendor_cli.read.cells.files import release_memory as release_memory
