"""A whole order in the terminal."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from newsvendor_cli.report.text import amount, columns, counted, percent, printable, units

NO_SUPPLIER = "(no supplier)"
_NAME = 50
_SUPPLIERS = 12
_SHOWN = {
    "order": ("Order", units),
    "order_value": ("Value", amount),
    "mean_demand": ("Mean demand", amount),
    "service_level": ("Service", percent),
}


def order_lines(
    figures: Mapping[str, Any], largest: pd.DataFrame, budget_column: str | None, *, in_money: bool
) -> list[str]:
    """From the keys of the JSON, and the largest rows of the table, indexed by name."""
    lines = total_lines(figures, budget_column)
    if len(largest):
        shown = {key: look for key, look in _SHOWN.items() if key in largest}
        if not figures["spend"]:
            del shown["order_value"]
        rows = [["Largest orders", *(title for title, _ in shown.values())]]
        rows += [
            [printable(name, _NAME), *(write(row[key]) for key, (_, write) in shown.items())]
            for name, row in largest.iterrows()
        ]
        lines += _indented(columns(rows))
    if len(suppliers := figures.get("suppliers", ())):
        lines += _supplier_lines(suppliers)
    if len(review := figures["review"]):
        lines += _review_lines(review, figures["items_to_review"], in_money)
    if noted := figures["items_with_note"]:
        blank = figures["items_without_order"]
        none = f", and {blank:,} got no order" if blank else ""
        lines.append(f"The note column has more on {counted(noted, 'item')}{none}.")
    return lines


def total_lines(figures: Mapping[str, Any], budget_column: str | None) -> list[str]:
    """The totals in sentences."""
    lines = [
        f"Order {counted(figures['units'], 'unit')} of {figures['items_ordered']:,} out of "
        f"{counted(figures['items'], 'item')}, to cover {figures['covers']} "
        f"(model {figures['model']})."
    ]
    money = printable(budget_column, _NAME) if budget_column else "spend"
    budget = "" if figures["budget"] is None else f" of a budget of {amount(figures['budget'])}"
    if figures["spend"] is not None:
        uncosted = figures["items_without_cost"]
        lacking = f", without {counted(uncosted, 'item')} with no cost" if uncosted else ""
        lines.append(
            f"Spend: {amount(figures['spend'])}{'' if budget_column else budget}{lacking}."
        )
    if budget_column:
        lines.append(f"Total {money}: {amount(figures['budget_used'])}{budget}.")
    if figures["expected_profit"] is not None:
        lines.append(f"Expected profit: {amount(figures['expected_profit'])}.")
    if figures["overall_fill_rate"] is not None:
        lines.append(f"Expected share of all demand met: {percent(figures['overall_fill_rate'])}.")
    if (waste := figures.get("expected_waste")) is not None:
        lines.append(f"Expected waste: {counted(round(waste), 'unit')} of the stock and orders.")
    aim, worth = figures["aim"], figures["budget_value"]
    out_of_reach = []
    if "suppliers" in figures:
        out_of_reach = reach_lines(
            figures["suppliers"], None if budget_column else figures["budget"]
        )
    if worth is not None and not out_of_reach:  # a slope says nothing of a jump
        gain = {"profit": "earn {}", "cost": "save {}", "units": "meet {} units more"}[aim]
        gain = gain.format(amount(worth)) if worth else "add nothing"
        lines.append(f"One more unit of budget would {gain}.")
    lines += out_of_reach
    if figures["budget_used"] is not None:
        gap = round(figures["optimality_gap"], 4)
        measure = {"units": "units met", "spend": money}.get(aim, aim)
        margin = f" by more than {amount(gap)} in {measure}" if gap else ""
        lines.append(f"No order within these limits beats this one{margin}.")
    if starved := figures["items_getting_nothing"]:
        lines.append(
            f"{counted(starved, 'item')} with demand to meet {'gets' if starved == 1 else 'get'} "
            "nothing. --service-level sets a floor for each item."
        )
    return lines


def reach_lines(suppliers: pd.DataFrame, budget: float | None) -> list[str]:
    """Say whose minimum the budget does not reach, and what would reach the one most missed.

    `budget` is None where it counts something other than money.
    """
    beyond = suppliers.dropna(subset="budget_needed")
    if beyond.empty:
        return []
    missed, others = beyond.loc[beyond["fill_rate_if_added"].idxmax()], len(beyond) - 1
    name = printable(missed["supplier"], _NAME)
    too = {0: "", 1: ", and so is that of 1 other supplier"}.get(
        others, f", and so are those of {others:,} other suppliers"
    )
    minimum = amount(missed["minimum"])
    fits_alone = budget is not None and missed["minimum"] <= budget
    beside = " beside the rest of this order" if fits_alone else ""
    lines = [
        f"The minimum of {minimum} at {name} is out of the budget's reach{beside}{too}.",
        f"Adding {name} to this order would take a budget of {amount(missed['budget_needed'])}, "
        f"and meet {percent(missed['fill_rate_if_added'])} of demand.",
    ]
    if budget is not None and not fits_alone and suppliers["order_value"].any():
        lines.append(f"In place of the other orders, it would take about {minimum}.")
    return lines


def largest_suppliers(suppliers: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return the `most` largest, then the rest in one row, then the items with no supplier.

    The rows add up to the whole order. Each has a `label` to show, and the row of the rest has
    no `supplier`.
    """
    nameless = suppliers["supplier"] == ""
    named = suppliers[~nameless].assign(label=suppliers["supplier"])
    ranked = named.sort_values(["order_value", "units"], ascending=False, kind="stable")
    parts, rest = [ranked[:most]], ranked[most:]
    if len(rest):
        sums = rest[["items", "units", "order_value"]].sum(min_count=1).to_dict()
        label = f"({counted(len(rest), 'other')})"
        parts.append(pd.DataFrame([sums | {"label": label, "status": ""}]))
    return pd.concat([*parts, suppliers[nameless].assign(label=NO_SUPPLIER)], ignore_index=True)


def _supplier_lines(suppliers: pd.DataFrame) -> list[str]:
    rows = [["Supplier", "Items", "Units", "Value", "Minimum", ""]]
    rows += [
        [
            printable(row["label"], _NAME),
            *(units(row[key]) for key in ("items", "units")),
            *(amount(row[key]) for key in ("order_value", "minimum")),
            "out of reach" if row["budget_needed"] > 0 else row["status"],
        ]
        for row in largest_suppliers(suppliers, _SUPPLIERS).to_dict("records")
    ]
    lines = _indented(columns(rows))
    if (count := int((suppliers["supplier"] != "").sum())) > _SUPPLIERS:
        status = suppliers["status"].value_counts()
        lines.append(
            f"Of all {count:,} suppliers, {status.get('topped up', 0):,} topped up and "
            f"{status.get('skipped', 0):,} skipped."
        )
    return lines


def _review_lines(review: pd.DataFrame, count: int, in_money: bool) -> list[str]:
    rows = [["Look at first", "Order", "At stake" if in_money else "Units at stake"]]
    rows += [
        [f"{row.review}. {printable(row.item, _NAME)}", units(row.order), amount(row.at_stake)]
        for row in review.itertuples()
    ]
    reasons = ["Why", *map(printable, review["reason"])]
    lines = [f"{line}  {reason}" for line, reason in zip(columns(rows), reasons, strict=True)]
    more = (
        [f"The review column ranks all {count:,} that need a look."] if count > len(review) else []
    )
    return [*_indented(lines), *more]


def _indented(lines: list[str]) -> list[str]:
    return ["", *(f"  {line}" for line in lines)]
