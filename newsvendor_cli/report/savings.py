"""What `backtest` and `replay` say, in the terminal and on the page alike.

Both lead with one saving: how large it is, how sure, and what it took.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from newsvendor_cli.errors import counted
from newsvendor_cli.loop.findings import BacktestFindings, Findings, ReplayFindings, main_baseline
from newsvendor_cli.loop.registry import ACTUAL, REORDER, RULES, parsed
from newsvendor_cli.report.blocks import (
    Axis,
    Block,
    Bullets,
    Chart,
    Column,
    Figure,
    Line,
    Section,
    Table,
)
from newsvendor_cli.report.cells import (
    aligned,
    brief_money,
    money,
    money_column,
    period_name,
    sentence,
    texts,
    title_of,
)
from newsvendor_cli.report.text import amount, estimate, known, percent

_BETTER, _WORSE = "Did better", "Did worse"
_MOST_SETBACKS = 10
_TITLES = {
    "profit": "Profit",
    "cost": "Total cost",
    "holding_cost": "Of holding stock",
    "shortage_cost": "Of running short",
    "ordering_cost": "Of orders",
    "waste_cost": "Of waste",
    "purchases": "Purchases",
    "mean_stock_value": "Mean stock value",
    "closing_stock_value": "At the end",
    "ordered": "Units ordered",
    "leftover": "Units left over",
    "lost_sales": "Units of sales lost",
    "waste": "Units wasted",
}
_MODELS = {
    "adaptive": "each item's recent sales and the calendar",
    "poisson": "the average so far, with a margin for how little is known",
    "negative-binomial": "the average so far, with a margin for lumpy sales",
    "normal": "the average so far, with a margin for a bell curve",
    "exponential": "the average so far, with a wide margin",
    "compound": "customers and their basket sizes so far",
    "classical": "the average so far, with a margin for chance",
    "classical-normal": "the average so far, with the textbook's safety stock",
    "empirical": "what would have been enough in the past",
    "sba": "the usual average for slow movers (Syntetos–Boylan)",
}
_SEASONS = {
    "day": "the same weekday in the last four weeks",
    "week": "the same week in the last four years",
    "month": "the same month in the last four years",
}
_NEVER_SHORT = "Your own orders are never short, as sales do not show what you could not supply."


class Report(NamedTuple):
    found: Findings
    subject: str
    meaning: list[str]
    """What is counted, which is said before any figure."""
    headline: str
    lede: list[str]
    figures: list[Figure]
    """For the head of the page. They repeat the headline and the tables."""
    body: list[Block]
    method: list[str]

    def blocks(self) -> list[Block]:
        """Return what the terminal prints. It says once what the page says under each name."""
        meanings = [f"{name}: {words}." for name, words in _meanings(self.found).items()]
        return [
            f"{self.subject}.",
            *self.meaning,
            f"{self.headline}.",
            *self.lede,
            *self.body,
            Section("About these figures", [Bullets([*meanings, *self.method])]),
        ]

    def page(self, read: Sequence[str]) -> str:
        from newsvendor_cli.report.html.page import render

        notes = [Bullets([*map(sentence, self.found.notes)])] if self.found.notes else []
        about, warnings = [" ".join(self.method), *notes], self.found.warnings
        return render("page.html", **self._asdict(), about=about, warnings=warnings, read=read)


def backtest_report(found: BacktestFindings) -> Report:
    windows, priced = found.windows, bool(len(found.money))
    costs = found.summary.groupby("model", sort=False)["cost"].sum().sort_values(kind="stable")
    otherwise = f"Of the methods tried, {_called(found, costs.index[0])} cost least"
    if len(costs) == 1:
        otherwise = f"How {_ours(found)} would have done"
    left_out = {"unobserved": "an unobserved period", "unplanned": "no history or no order"}
    reasons = [f"{windows[key]:,} with {words}" for key, words in left_out.items() if windows[key]]
    method = [
        "Each past order was planned from the sales before it alone, and scored against what sold.",
        "What was left over counts as lost.",
        *([f"Left out: {' and '.join(reasons)}."] if reasons else []),
    ]
    if windows["stocked_out"]:
        method.append(f"{windows['stocked_out']:,} met a stock-out, where sales understate demand.")
    when = f"{counted(len(found.origins), 'date')} from {_span(found, found.origins)}"
    meaning, figures = "Cost here is that of shortages and leftovers; no prices were given.", []
    if priced:
        meaning = "Profit here is what the sales earn, less what is lost on the goods left over."
        figures = [Figure("Profit", _cash(found, found.money["profit"].iloc[0]), "in all")]
    report = Report(
        found,
        f"Backtest of {counted(windows['scored'], 'past order')}, on {when}",
        [meaning],
        otherwise,
        [],
        figures,
        [*([_profits(found)] if priced else []), _service(found, costs)],
        method,
    )
    savings = found.savings[found.savings["model"] == found.ours]
    return _with_savings(report, savings, in_money=priced)


def replay_report(found: ReplayFindings) -> Report:
    period, ranked = found.calendar.name, found.summary.sort_values("cost", kind="stable")
    fill_rate = ranked.set_index("policy")["fill_rate"][found.ours]
    met = f"{_ours(found)} would have met {percent(fill_rate)} of demand"
    budget = []
    if found.basis.budget is not None:
        most = money(amount(found.basis.budget), found.basis.currency)
        budget = [f"Each review had a budget of {most}."]
    charts = [Section("Over time", replay_charts(found))] if len(found.scored) > 1 else []
    report = Report(
        found,
        f"Replay of {counted(len(found.scored), period)}, {_span(found, found.scored)}",
        [_meaning_of_cost(found), *budget],
        sentence(met).removesuffix(".") if known(fill_rate) else "There was no demand to meet",
        [],
        [Figure("Demand met", percent(fill_rate), "from stock")] if known(fill_rate) else [],
        [*charts, _costs(found, ranked), _stock(found, ranked)],
        [
            f"The stock was carried from {period} to {period}, and each order used only what was "
            "known by then.",
            "Periods that no order could reach are not scored.",
            *found.limits,
            *([_NEVER_SHORT] if ACTUAL in set(ranked["policy"]) else []),
        ],
    )
    return _with_savings(report, found.savings, in_money=True)


def _meaning_of_cost(found: ReplayFindings) -> str:
    if found.summary["cost"].isna().all():
        return "With no holding and shortage costs given, there is no saving to state."
    rate = found.basis.holding_rate
    parts = [
        "holding stock" + (f", at {100 * rate:g}% of its value a year" if rate else ""),
        *["placing orders"] * bool(found.summary["ordering_cost"].any()),
        *["goods that expire"] * bool(found.summary["waste_cost"].any()),
    ]
    return (
        f"Cost here is what is lost by running short, and by {' and by '.join(parts)}. "
        "It is not the price of the goods."
    )


def _cash(found: Findings, value: float, beside: float = 0) -> str:
    return money(estimate(value, beside), found.basis.currency)


class _Saving(NamedTuple):
    """Against one baseline, in money if there is any and otherwise as a share of its cost."""

    found: Findings
    row: dict[str, Any]
    """Its row of the table of savings."""
    value: float
    lower: float
    upper: float
    largest: float | None
    """The most money in any saving, so that all have the same decimals; None for a share."""

    def write(self, value: float) -> str:
        return percent(value) if self.largest is None else _cash(self.found, value, self.largest)

    @property
    def verdict(self) -> str:
        if not (self.value or self.lower or self.upper):
            return "No difference"
        if not known(self.lower):
            return "Too little to tell"
        return _BETTER if self.lower > 0 else _WORSE if self.upper < 0 else "Could be chance"

    @property
    def likely_range(self) -> str:
        return f"{self.write(self.lower)} to {self.write(self.upper)}" if known(self.lower) else ""

    @property
    def certainty(self) -> str:
        """A sentence on whether the difference is more than chance."""
        if not known(self.lower):
            return "There are too few items to say whether that is more than chance."
        if self.verdict == "No difference":
            return ""
        low, high = (self.write(abs(end)) for end in (self.lower, self.upper))
        which = "gain" if self.value >= 0 else "loss"
        says = f"it lies between a loss of {low} and a gain of {high}, so there may be no {which}"
        if self.verdict in (_BETTER, _WORSE):
            ends = f"{low} and {high}" if self.verdict == _BETTER else f"{high} and {low}"
            says = f"the {which} lies between {ends}, so it is unlikely to be chance"
        return f"With 95% confidence {says}."

    def more(self, what: str) -> str:
        """Say how much more was bought or held than by the baseline; "" with no buying prices."""
        if not known(extra := self.row.get(f"extra_{what}", float("nan"))):
            return ""
        size = _cash(self.found, abs(extra)) if extra else "no"
        return f"{size} {'less' if extra < 0 else 'more'}"

    @property
    def outlay(self) -> str:
        bought, held = self.more("purchases"), self.more("mean_stock_value")
        left = self.more("closing_stock_value")
        stock = f", and held stock worth {held} on average and {left} at the end" if held else ""
        return f"You would have spent {bought} on purchases{stock}." if bought else ""


def _with_savings(report: Report, table: pd.DataFrame, *, in_money: bool) -> Report:
    """Lead with the saving against the main baseline, if the `table` has any savings."""
    found = report.found
    value, low, high = ("money_" * in_money + key for key in ("saving", "lower", "upper"))
    main, table = main_baseline(table, value), table.dropna(subset=value)
    largest = table[[value, low, high]].abs().max(axis=None) if in_money else None
    rows = sorted(table.to_dict("records"), key=lambda row: (row["baseline"] != main, row[value]))
    savings = [_Saving(found, row, row[value], row[low], row[high], largest) for row in rows]
    if not savings:
        return report
    lead, baseline = savings[0], rows[0]["baseline"]
    is_profit = in_money and isinstance(found, BacktestFindings)
    verbs = ("earned {} more", "earned {} less") if is_profit else ("cost {} less", "cost {} more")
    size = lead.write(abs(lead.value))
    outcome = f"{verbs[lead.value < 0].format(size)} than" if lead.value else "done as well as"
    headline = f"{_ours(found)} would have {outcome} {_called(found, baseline)}"
    if lead.value and lead.verdict not in (_BETTER, _WORSE):
        headline += ", but that could be chance"
    lede = [lead.certainty, lead.outlay]
    if baseline != ACTUAL and len(savings) > 1:
        lede.insert(0, f"That is against the strongest of {len(savings)} alternatives.")
    against = "against your own orders" if baseline == ACTUAL else "against that rule"
    figures = [Figure("Loss" if lead.value < 0 else "Gain", size, against)]
    for title, what in (("Purchases", "purchases"), ("Money in stock", "mean_stock_value")):
        if more := lead.more(what):
            figures.append(Figure(title, *more.replace("no more", "0 more").rsplit(" ", 1)))
    return report._replace(
        headline=sentence(headline).removesuffix("."),
        lede=[*filter(None, lede)],
        figures=[*figures, *report.figures],
        body=[_alternatives(found, savings), *report.body, *_setbacks(found, in_money=in_money)],
        method=[
            *report.method,
            "A likely range is a 95% interval over the items. It does not allow for a future that "
            "is unlike this past.",
        ],
    )


def _alternatives(found: Findings, savings: list[_Saving]) -> Section:
    scale = Axis.over(end for each in savings for end in (each.value, each.lower, each.upper))
    ends = [[x if known(x) else s.value for x in (s.lower, s.upper)] for s in savings]
    ranges = [
        (scale.at(0), scale.at(lower), scale.at(each.value), scale.at(upper))
        for each, (lower, upper) in zip(savings, ends, strict=True)
    ]
    in_money = savings[0].largest is not None
    shares = [percent(each.row.get("saving")) for each in savings]
    table = Table.of(
        Column("Alternative", [each.row["baseline"] for each in savings], text=True),
        Column("Gain", [each.write(each.value) for each in savings]),
        Column("Share", shares if in_money and isinstance(found, ReplayFindings) else []),
        Column("Likely range", [each.likely_range for each in savings], ranges=ranges),
        Column("Verdict", [each.verdict for each in savings], text=True),
        Column("Purchases", [each.more("purchases") for each in savings]),
        Column("Stock held", [each.more("mean_stock_value") for each in savings]),
        meanings=_meanings(found),
    )
    measure = "in money" if in_money else "as a share of that one's cost"
    ours = _ours(found)
    about = f"The gain from {ours} against each other way, {measure}. Below zero, it is a loss."
    return Section("Against each alternative", [about, table])


def _setbacks(found: Findings, *, in_money: bool) -> list[Section]:
    if found.setbacks is None:
        return []
    baseline, compared, items = found.setbacks
    said = (
        f"Against {_called(found, baseline)}, {_ours(found)} did worse on "
        f"{f'{len(items):,}' if len(items) else 'none'} of {counted(compared, 'item')}."
    )
    if len(items) > _MOST_SETBACKS:
        said += f" These are the {_MOST_SETBACKS} largest losses."
    worst, currency = items[:_MOST_SETBACKS], found.basis.currency * in_money
    # A backtest's money is a profit, which the books keep as a cost below 0.
    word, sign = ("Profit", -1) if in_money and isinstance(found, BacktestFindings) else ("Cost", 1)
    theirs = "your own" if baseline == ACTUAL else "that rule"
    figures = {
        f"{word} with this method": sign * worst["cost"],
        f"{word} with {theirs}": sign * worst["baseline_cost"],
        "Loss" if in_money else "Loss, in weighted units": worst["loss"],
    }
    table = Table.of(
        Column("Item", texts(worst["item"]), text=True),
        *(
            Column(title_of(name), texts(values.iloc[worst.index]), text=True)
            for name, values in found.basis.descriptions.items()
        ),
        *(money_column(title, aligned(values), currency) for title, values in figures.items()),
    )
    return [Section("Where it did worse", [said, table])]


def _profits(found: BacktestFindings) -> Section:
    totals = found.money.sort_values("profit", ascending=False, kind="stable")
    about = "Totals over the items that have prices and costs, with orders sized by those."
    columns = _columns(found, totals, "profit", "purchases", "ordered", "leftover", "lost_sales")
    return _by_policy(found, "Profit of each method", about, totals["model"], *columns)


def _service(found: BacktestFindings, costs: pd.Series) -> Section:
    table = found.summary.pivot(index="model", columns="service_level").loc[costs.index]
    levels = list(table["achieved_service"])
    achieved = (
        Column(f"Asked {100 * level:g}%", [*map(percent, shares)])
        for level, shares in table["achieved_service"].items()
    )
    fill_rates = [*map(percent, table["fill_rate"][levels[-1]])]
    return _by_policy(
        found,
        "Service of each method",
        "Each was asked to order enough for some share of the time, and did so this often.\n"
        "Units missed is its mean distance from what sold, over those shares. Lower is better.",
        costs.index,
        Column("Units missed", aligned(costs, 4 if costs.min() < 10 else 2)),
        *achieved,
        Column(f"Demand met at {100 * levels[-1]:g}%", fill_rates),
    )


def _costs(found: ReplayFindings, ranked: pd.DataFrame) -> Section:
    parts = ("holding_cost", "shortage_cost", "ordering_cost", "waste_cost", "waste")
    columns = _columns(found, ranked, "cost", *(key for key in parts if ranked[key].any()))
    met = Column("Demand met", [*map(percent, ranked["fill_rate"])])
    return _by_policy(found, "Each way of ordering", "", ranked["policy"], *columns, met)


def _stock(found: ReplayFindings, ranked: pd.DataFrame) -> Section:
    about = "Give cost, the buying price, to see the purchases and the value of the stock."
    if ranked["purchases"].notna().any():
        about = "Money is at buying prices. A larger stock has to be paid for before it sells."
    columns = _columns(found, ranked, "purchases", "mean_stock_value", "closing_stock_value")
    held = Column("Mean units held", aligned(ranked["mean_stock"], 1))
    return _by_policy(found, "What each bought and held", about, ranked["policy"], *columns, held)


def _columns(found: Findings, table: pd.DataFrame, *keys: str) -> list[Column]:
    """A column is money unless its title says that it is units."""
    signs = {key: found.basis.currency * ("Units" not in _TITLES[key]) for key in keys}
    return [money_column(_TITLES[key], aligned(table[key]), signs[key]) for key in keys]


def _by_policy(
    found: Findings, title: str, about: str, policies: Sequence[str], *columns: Column
) -> Section:
    names = Column("Method", list(policies), text=True)
    table = Table.of(names, *columns, meanings=_meanings(found), bold=found.ours)
    return Section(title, [*about.splitlines(), table])


def replay_charts(found: ReplayFindings) -> list[Chart]:
    table = found.by_period.assign(cost=found.by_period.groupby("policy")["cost"].cumsum())
    table = table[table["date"].isin(found.scored)]
    titles = {"cost": "Cost so far"} if table["cost"].notna().any() else {}
    titles |= {"closing_stock": "Units in stock", "short": "Units short"}
    dates = [period_name(date, found.calendar.unit) for date in found.scored]
    meanings, charts = _meanings(found), []
    for key, title in titles.items():
        sign, lines = found.basis.currency * (key == "cost"), []
        for name in sorted(meanings, key=lambda name: name != found.ours):
            values = table[key][table["policy"] == name]
            end = values.sum() if key == "short" else values.iloc[-1]
            when = "in all" if key == "short" else "at the end"
            words = f"{meanings[name]}: {money(estimate(end), sign)} {when}"
            lines.append(Line(words, [*enumerate(values)]))
        charts.append(Chart.over_time(title, dates, lines, brief_money(sign)))
    return charts


def _called(found: Findings, name: str) -> str:
    """Name a model or a policy within a sentence."""
    (kind, numbers), period = parsed(name), found.calendar.name
    if kind in RULES:
        periods = [counted(number, period) for number in numbers]
        percents = [f"{100 * number:g}%" for number in numbers]
        rule = RULES[kind]
        words = rule.words + rule.last_is_optional * (len(numbers) == len(rule.numbers))
        return words.format(*numbers, periods=periods, percents=percents)
    if name in (ACTUAL, REORDER):
        return "your own orders" if name == ACTUAL else "the recommended orders"
    if name == "seasonal":
        return f"ordering by {_SEASONS.get(period, 'the same point of earlier seasons')}"
    return f"ordering by {_MODELS[name]}" if name in _MODELS else f"the {name} method"


def _ours(found: Findings) -> str:
    """Name the policy whose savings lead. The default model's orders are the recommended ones."""
    return _called(found, REORDER if found.ours == "adaptive" else found.ours)


def _meanings(found: Findings) -> dict[str, str]:
    """Say in plain words what each policy is."""
    meanings = {name: title_of(_called(found, name)) for name in found.summary.iloc[:, 0]}
    return meanings | {found.ours: title_of(_ours(found))}


def _span(found: Findings, dates: Sequence[str]) -> str:
    ends = dict.fromkeys(period_name(dates[end], found.calendar.unit) for end in (0, -1))
    return " to ".join(ends)
