"""SHIM"""

from newsvendor_cli.report.cells import aligned as aligned
from newsvendor_cli.report.cells import dated as dated
from newsvendor_cli.report.cells import period_name as period_name
from newsvendor_cli.report.cells import sentence as sentence
from newsvendor_cli.report.cells import texts as texts
