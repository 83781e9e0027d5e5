"""SHIM"""

from newsvendor_cli.read.detect.columns import named_quantities as named_quantities
