"""Tables I and II, and the policies' regret, as rows of text."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from newsvendor_cli.report.text import (
    MISSING,
    amount,
    columns,
    fixed,
    known,
    percent,
    printable,
    units,
)

Row = Mapping[str, Any]


def table_1_cells(row: Row, extra_digits: int = 0) -> list[str]:
    digits = {"excess_mean": 2, "excess_sd": 2, "service_mean": 3, "service_sd": 3}
    return [fixed(row[key], places + extra_digits) for key, places in digits.items()]


def true_rate_rows(table: Iterable[Row]) -> list[list[str]]:
    header = ["n", "Classical profit", "Bayesian profit", "Bayesian gains"]
    return [[*header, "Classical service", "Bayesian service"]] + [
        [units(row["n"])]
        + [fixed(row[f"{side}_true_profit"]) for side in ("classical", "bayesian")]
        + [_with_error(row, "true_profit_gap")]
        + [fixed(row[f"{side}_true_service"], 4) for side in ("classical", "bayesian")]
        for row in table
    ]


def replication_lines(table: Sequence[Row], title: str, *, exact: bool) -> list[str]:
    rows = [["n", "Excess mean", "s.d.", "Service mean", "s.d."]]
    rows += [[units(row["n"]), *table_1_cells(row, 2 * exact)] for row in table]
    if not exact:
        rows[0] += ["Excess s.e.", "Service s.e."]
        for cells, row in zip(rows[1:], table, strict=True):
            cells += [fixed(row["excess_se"], 3), fixed(row["service_se"], 4)]
    oracle, gap = table[0]["known_rate_profit"], " " if len(title) < 20 else "\n"
    return [
        f"{title}:{gap}the classical forecast of profit less the Bayesian, "
        "and the classical service",
        *columns(rows, left=0),
        "",
        "Each order at the true rate"
        + (f", where knowing that rate earns {amount(oracle)}" if known(oracle) else "")
        + ("" if exact else " (± one paired s.e.)"),
        *columns(true_rate_rows(table), left=0),
    ]


def regret_lines(table: Sequence[Row]) -> list[str]:
    rows = [["n", "Policy", "Regret", "Gap", "Profit", "claimed", "Service", "claimed"]]
    rows += [
        [units(row["n"]), printable(row["policy"])]
        + [_with_error(row, key) for key in ("regret", "gap")]
        + [amount(row[key]) for key in ("profit", "claimed_profit")]
        + [fixed(row[key], 4) for key in ("service", "claimed_service")]
        for row in table
    ]
    return [
        "Regret is the profit lost against the best order for the truth. Gap is the profit gained",
        f"over {rows[1][1]} on the same samples. Each is ± one standard error.",
        *columns(rows, left=2),
    ]


def learning_lines(table: Sequence[Row], periods: int, warm_up: int) -> list[str]:
    """Lay out the totals of a run over many periods."""
    keys = ["cost", *(["profit"] if known(table[0]["profit"]) else []), "regret"]
    rows = [["n", "Policy", *map(str.capitalize, keys), "Relative", "Gap", "First order"]]
    rows += [
        [units(row["n"]), printable(row["policy"])]
        + [_with_error(row, key) for key in keys]
        + [_share(row["relative_regret"]), _with_error(row, "gap"), units(row["first_order"])]
        for row in table
    ]
    scored = (
        f"periods {warm_up + 1:,} to {periods:,}"
        if periods > warm_up + 1
        else f"period {periods:,}"
    )
    return [
        f"Totals over {scored}, ± one standard error. Regret is the cost above that of optimal,",
        f"which knows the truth. Gap is the cost saved over {rows[1][1]} on the same demand.",
        *columns(rows, left=2),
    ]


def _share(value: float) -> str:
    return f"{value:z,.1%}" if known(value) else MISSING


def _with_error(row: Row, key: str) -> str:
    """To two digits of its standard error."""
    error = row[f"{key}_se"]
    if not (known(row[key]) and error > 1e-9):
        return fixed(row[key])
    digits = min(max(1 - math.floor(math.log10(error)), 0), 6)
    return f"{fixed(row[key], digits)} ± {fixed(error, digits)}"


def table_2_rows(table: Iterable[Row]) -> list[list[str]]:
    return [["Draws", "Candidate", "Quantity", "Profit", "Lower", "Upper", "Exact profit"]] + [
        [units(row["draws"]), row["candidate"], units(row["quantity"])]
        + [amount(row[key]) for key in ("profit", "lower", "upper", "exact_profit")]
        for row in table
    ]


def simulation_lines(result: Row) -> list[str]:
    """`result` is the JSON of `simulate`."""
    rows = [["Draws", "Order", "Best stock level", "Its profit", "d_k+1 less d_k"]]
    judged = "evaluated_profit" in result["runs"][0]
    rows[0] += ["Your order's profit"] if judged else []
    for run in result["runs"]:
        keys = ["expected_profit", "difference"] + ["evaluated_profit"] * judged
        rows.append(
            [units(run["draws"]), units(run["order"]), _interval(run, "order_up_to")]
            + [_interval(run, key) for key in keys]
        )
    lines = [
        f"Table II: posterior sampling, with {result['confidence'] * 100:g}% intervals",
        *columns(table_2_rows(result["table_2"]), left=0),
        "",
        *columns(rows, left=0),
    ]
    if exact := result["exact"]:
        profit = exact["expected_profit"]
        earns = f", earns {amount(profit)}" if known(profit) else ""
        covers = f"covers demand {percent(exact['service_level'])} of the time"
        lines.append(f"Exactly: the best order is {units(exact['order'])}{earns} and {covers}.")
    if known(bound := result["regret_bound"]):
        lines.append(f"At that confidence, the order is within {amount(bound)} of the best profit.")
    return lines


def _interval(run: Row, key: str) -> str:
    show = units if key == "order_up_to" else amount
    ends = f" [{show(run[f'{key}_lower'])}, {show(run[f'{key}_upper'])}]"
    return show(run[key]) + (ends if known(run[key]) else "")
