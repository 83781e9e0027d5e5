"""Ordering with an eye to what will be learnt: `policy` chooses among the methods beside it."""

from newsvendor_cli.experiments.lookahead.policy import Lookahead

__all__ = ["Lookahead"]
