"""What `replicate` and `simulate` say: Tables I and II, or the policies' regret."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from newsvendor_cli.report.blocks import Block, Section, Table
from newsvendor_cli.report.text import MISSING, amount, fixed, known, percent, units
from newsvendor_cli.settings import Settings

Row = Mapping[str, Any]

_SEEN = {"sales": "sales seen", "times": "times of stock-outs seen", "demand": "all demand seen"}
_IN_TITLE = {
    "true_mean": ", mean {:g}",
    "true_mean_sd": " ± {:.3g}",
    "true_sd": ", s.d. {:g}",
    "true_drift": ", drift {:g}",
    "prior_mean": "; prior {:g}",
    "prior_sd": " ± {:.3g}",
    "prior_shape": "; prior shape {:g}",
    "prior_rate": "; prior rate {:g}",
    "censor_at": "; sample stocked at {:g}",
    "lead_time": "; lead time {:g}",
    "shelf_life": "; shelf life {:g}",
    "fixed_cost": "; fixed cost {:g}",
    "backorders": "; backorders",
}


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


def table_1_blocks(table: Sequence[Row], title: str, *, exact: bool) -> list[Block]:
    header = ["n", "Excess mean", "s.d.", "Service mean", "s.d."]
    rows = [[units(row["n"]), *table_1_cells(row, 2 * exact)] for row in table]
    if not exact:
        header += ["Excess s.e.", "Service s.e."]
        for cells, row in zip(rows, table, strict=True):
            cells += [fixed(row["excess_se"], 3), fixed(row["service_se"], 4)]
    at_true_rate = "Each order at the true rate"
    if known(oracle := table[0]["known_rate_profit"]):
        at_true_rate += f", where knowing that rate earns {amount(oracle)}"
    at_true_rate += "" if exact else " (± one paired s.e.)"
    about = "The classical forecast of profit less the Bayesian, and the classical service."
    return [
        Section(title, [about, Table.of_rows([header, *rows], text=0)]),
        Section(at_true_rate, [Table.of_rows(true_rate_rows(table), text=0)]),
    ]


def one_order_blocks(table: Sequence[Row]) -> list[Block]:
    header = ["n", "Policy", "Regret", "Gap", "Profit", "claimed", "Service", "claimed"]
    rows = [
        [units(row["n"]), row["policy"]]
        + [_with_error(row, key) for key in ("regret", "gap")]
        + [amount(row[key]) for key in ("profit", "claimed_profit")]
        + [fixed(row[key], 4) for key in ("service", "claimed_service")]
        for row in table
    ]
    return [
        "Regret is the profit lost against the best order for the truth.",
        f"Gap is the profit gained over {rows[0][1]} on the same samples. Each is ± one s.e.",
        Table.of_rows([header, *rows], text=2),
    ]


def many_periods_blocks(table: Sequence[Row], first: int, last: int) -> list[Block]:
    """The totals are over the periods from `first` to `last`."""
    keys = ["cost", *(["profit"] if known(table[0]["profit"]) else []), "regret"]
    header = ["n", "Policy", *map(str.capitalize, keys), "Relative", "Gap", "First order"]
    rows = [
        [units(row["n"]), row["policy"]]
        + [_with_error(row, key) for key in keys]
        + [f"{row['relative_regret']:z,.1%}" if known(row["relative_regret"]) else MISSING]
        + [_with_error(row, "gap"), units(row["first_order"])]
        for row in table
    ]
    scored = f"periods {first:,} to {last:,}" if last > first else f"period {last:,}"
    return [
        f"Totals over {scored}, ± one standard error.",
        "Regret is the cost above that of optimal, which knows the truth.",
        f"Gap is the cost saved over {rows[0][1]} on the same demand.",
        Table.of_rows([header, *rows], text=2),
    ]


def _with_error(row: Row, key: str) -> str:
    """Write a mean to two digits of its standard error."""
    error = row[f"{key}_se"]
    if not (known(row[key]) and error > 1e-9):
        return fixed(row[key])
    digits = min(max(1 - math.floor(math.log10(error)), 0), 6)
    return f"{fixed(row[key], digits)} ± {fixed(error, digits)}"


def contest_title(settings: Settings) -> str:
    """Describe the truth, and what the policies are told, in a line."""
    family = settings.get("truth", "").replace("-", " ").capitalize()
    title = f"{family} demand" if "true_mean" in settings else "Demand from a table"
    for key, words in _IN_TITLE.items():
        title += words.format(settings[key]) if settings[key] else ""
    if settings.given(("periods", "censor_at")) and not settings["backorders"]:
        title += f"; {_SEEN[settings['observe']]}"
    return title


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
