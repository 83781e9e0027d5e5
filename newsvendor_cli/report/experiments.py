"""What `replicate` says: Table I, or the policies' regret, and what was run."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from newsvendor_cli.report.blocks import Block, Section, Table
from newsvendor_cli.report.text import MISSING, amount, fixed, known, units
from newsvendor_cli.settings import Settings

Row = Mapping[str, Any]

_SEEN = {"sales": "sales seen", "times": "times of stock-outs seen", "demand": "all demand seen"}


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
    oracle, (true_header, *true_rows) = table[0]["known_rate_profit"], true_rate_rows(table)
    at_true_rate = (
        "Each order at the true rate"
        + (f", where knowing that rate earns {amount(oracle)}" if known(oracle) else "")
        + ("" if exact else " (± one paired s.e.)")
    )
    about = "The classical forecast of profit less the Bayesian, and the classical service."
    return [
        Section(title, [about, Table.of_rows(header, rows, text=0)]),
        Section(at_true_rate, [Table.of_rows(true_header, true_rows, text=0)]),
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
        Table.of_rows(header, rows, text=2),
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
        Table.of_rows(header, rows, text=2),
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
    return "; ".join(filter(None, [_truth(settings), _prior(settings), *_seen(settings)]))


def _truth(settings: Settings) -> str:
    family = settings.get("truth", "").replace("-", " ").capitalize()
    if "true_mean" not in settings:
        return "Demand from a table"
    words = f"{family} demand, mean {settings['true_mean']:g}"
    if settings["true_mean_sd"]:
        words += f" ± {settings['true_mean_sd']:.3g}"
    if "true_sd" in settings:
        words += f", s.d. {settings['true_sd']:g}"
    return words + (f", drift {settings['true_drift']:g}" if settings["true_drift"] else "")


def _prior(settings: Settings) -> str:
    if "prior_mean" in settings:
        return f"prior {settings['prior_mean']:g} ± {settings['prior_sd']:.3g}"
    shape, rate = settings["prior_shape"], settings["prior_rate"]
    return f"prior Gamma({shape:g}, {rate:g})" if shape or rate else ""


def _seen(settings: Settings) -> list[str]:
    """Describe the stock, and what it lets the policies see."""
    parts = [
        f"{words} {settings[key]:g}"
        for key, words in (
            ("censor_at", "sample stocked at"),
            ("lead_time", "lead time"),
            ("shelf_life", "shelf life"),
            ("fixed_cost", "fixed cost"),
        )
        if settings.get(key)
    ]
    if settings["backorders"]:
        return [*parts, "backorders"]
    if settings.given(("periods", "censor_at")):
        parts.append(_SEEN[settings["observe"]])
    return parts
