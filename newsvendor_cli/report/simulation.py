"""Table II and the runs of `simulate`, as blocks."""

from collections.abc import Iterable, Mapping
from typing import Any

from newsvendor_cli.report.blocks import Block, Section, Table
from newsvendor_cli.report.text import amount, known, percent, units

Row = Mapping[str, Any]


def table_2_rows(table: Iterable[Row]) -> list[list[str]]:
    return [["Draws", "Candidate", "Quantity", "Profit", "Lower", "Upper", "Exact profit"]] + [
        [units(row["draws"]), row["candidate"], units(row["quantity"])]
        + [amount(row[key]) for key in ("profit", "lower", "upper", "exact_profit")]
        for row in table
    ]


def simulation_blocks(result: Row) -> list[Block]:
    """`result` is the JSON of `simulate`."""
    titles = {
        "order_up_to": "Best stock level",
        "expected_profit": "Its profit",
        "difference": "d_k+1 less d_k",
        "evaluated_profit": "Your order's profit",
    }
    shown = {key: title for key, title in titles.items() if key in result["runs"][0]}
    runs = [
        [units(run["draws"]), units(run["order"]), *(_interval(run, key) for key in shown)]
        for run in result["runs"]
    ]
    blocks: list[Block] = [
        f"Table II: posterior sampling, with {result['confidence'] * 100:g}% intervals",
        Table.of_rows(table_2_rows(result["table_2"]), text=0),
        Section("", [Table.of_rows([["Draws", "Order", *shown.values()], *runs], text=0)]),
    ]
    if exact := result["exact"]:
        profit = exact["expected_profit"]
        earns = f", earns {amount(profit)}" if known(profit) else ""
        covers = f"covers demand {percent(exact['service_level'])} of the time"
        blocks.append(f"Exactly: the best order is {units(exact['order'])}{earns} and {covers}.")
    if known(bound := result["regret_bound"]):
        blocks.append(
            f"At that confidence, the order is within {amount(bound)} of the best profit."
        )
    return blocks


def _interval(run: Row, key: str) -> str:
    show = units if key == "order_up_to" else amount
    ends = f" [{show(run[f'{key}_lower'])}, {show(run[f'{key}_upper'])}]"
    return show(run[key]) + (ends if known(run[key]) else "")
