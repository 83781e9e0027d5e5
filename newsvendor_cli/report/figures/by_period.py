"""SHIM"""

from newsvendor_cli.report.figures.experiments import (
    draw_cumulative_regret as draw_cumulative_regret,
)
