"""SHIM"""

from newsvendor_cli.report.figures.experiments import draw_regret as draw_regret
