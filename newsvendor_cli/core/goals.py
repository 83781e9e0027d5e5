"""Moved."""

from newsvendor_cli.core.decision import objective
from newsvendor_cli.core.decision import stock_for_fill_rate as stock_for_fill_rate

worth = objective
