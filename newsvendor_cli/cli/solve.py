"""`newsvendor solve` and `newsvendor compare`."""

from collections.abc import Mapping
from typing import Any

from newsvendor_cli.cli.options import command
from newsvendor_cli.cli.output import Output, tell
from newsvendor_cli.cli.sweep import sweep
from newsvendor_cli.report.decision_text import comparison_lines, solution_lines
from newsvendor_cli.settings import Settings

_SOLVE_PANELS = {
    "Order": {"order": ""},
    "Expected profit": {"expected_profit": ""},
    "Service": {"service_level": ""},
}
_COMPARE_PANELS = {
    "Order": {"bayesian_order": "Bayesian", "classical_order": "Classical"},
    "Expected profit": {
        "bayesian_expected_profit": "Bayesian",
        "classical_actual_profit": "Classical",
        "classical_expected_profit": "Classical, as it claims",
    },
    "Service": {
        "bayesian_service_level": "Bayesian",
        "classical_actual_service_level": "Classical",
        "classical_service_level": "Classical, as it claims",
    },
}


@command
def solve(settings: Settings, output: Output) -> None:
    """Find the best order for one item.

    Give the money and the evidence, as flags or in the YAML file CONFIG:

    \b
        newsvendor solve --sales 3,0,4,2,5 --horizon 7 --price 10 --cost 6
    """
    from newsvendor_cli.api.one_item import solution_for

    if settings["sweep"]:
        return sweep(settings, output, lambda s: _row(solution_for(s).to_dict()), _SOLVE_PANELS)
    output.check(figure=settings["plot"])
    solution = solution_for(settings)
    figures = solution.to_dict()
    _plot(settings, output, solution.decisions)
    output.show(figures, lambda: solution_lines(figures))
    return tell("Note", solution.notes)


@command
def compare(settings: Settings, output: Output) -> None:
    """Set the classical order beside the Bayesian one.

    The classical model takes its estimates as the truth. This shows what its order claims, and
    what it delivers once their uncertainty is allowed for.
    """
    from newsvendor_cli.api.one_item import comparison_for

    if settings["sweep"]:
        return sweep(settings, output, lambda s: _row(comparison_for(s).to_dict()), _COMPARE_PANELS)
    output.check(figure=settings["plot"])
    both = comparison_for(settings)
    figures = both.to_dict()
    _plot(settings, output, both.decisions)
    output.show(figures, lambda: comparison_lines(figures, both.name))
    return tell("Note", both.notes)


def _plot(settings: Settings, output: Output, decisions: Mapping[str, Any]) -> None:
    if "plot" in settings:
        from newsvendor_cli.report.figures.decision import decision_figure

        output.write({settings["plot"]: decision_figure(decisions)})


def _row(figures: dict[str, Any]) -> tuple[list[dict[str, Any]], list[str]]:
    """The JSON as one flat row, and its notes."""
    from newsvendor_cli.api.solutions import flat

    return [flat(figures)], figures["notes"]
