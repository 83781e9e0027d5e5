"""SHIM"""

from newsvendor_cli.report.figures.savings import draw_costs as draw_costs
from newsvendor_cli.report.figures.savings import draw_service as draw_service
