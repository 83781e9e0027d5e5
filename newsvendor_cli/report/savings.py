"""What `backtest` and `replay` say, in the terminal and on the page alike.

Both lead with one saving: how large it is, how sure, and what it took.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from newsvendor_cli.errors import counted
from newsvendor_cli.loop.books import BacktestFindings, Findings, ReplayFindings, Setbacks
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

_BETTER, _WORSE, _SAME = "Did better", "Did worse", "No difference"
_OUTLAYS = ["purchases", "mean_stock_value", "closing_stock_value"]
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
_PLANNED_FROM_THE_PAST = (
    "Each past order was planned from the sales before it alone, and scored against what sold."
)


class _Saving(NamedTuple):
    """Against one baseline, with its 95% interval and its `row` of the table of savings."""

    value: float
    lower: float
    upper: float
    row: dict[str, Any]

    @property
    def verdict(self) -> str:
        if not (self.value or self.lower or self.upper):
            return _SAME
        if not known(self.lower):
            return "Too little to tell"
        return _BETTER if self.lower > 0 else _WORSE if self.upper < 0 else "Could be chance"


class Report:
    """The parts that both reports have. A subclass fills them in, and then leads with a saving."""

    subject: str
    meaning: list[str]
    """What is counted, which is said before any figure."""
    headline: str
    figures: list[Figure]
    """For the head of the page. They repeat the headline and the tables."""
    body: list[Block]
    method: list[str]
    in_money = True
    """Whether a saving is money, and not a share of the baseline's cost."""
    is_profit = False
    """Whether that money is a profit, which the books keep as a cost below 0."""

    def __init__(self, found: Findings) -> None:
        self._found, self.lede = found, list[str]()
        self._ours = self._called(REORDER if found.ours == "adaptive" else found.ours)
        called = {name: self._called(name) for name in found.summary.iloc[:, 0]}
        called[found.ours] = self._ours
        self._meanings = {name: title_of(words) for name, words in called.items()}
        """What each policy is, in plain words."""

    def blocks(self) -> list[Block]:
        """Return what the terminal prints. It says once what the page says under each name."""
        meanings = [f"{name}: {words}." for name, words in self._meanings.items()]
        head = f"{self.subject}.", *self.meaning, f"{title_of(self.headline)}.", *self.lede
        about = Section("About these figures", [Bullets([*meanings, *self.method])])
        return [*head, *self.body, about]

    def page(self, read: Sequence[str]) -> str:
        from newsvendor_cli.report.html.page import render

        notes = [Bullets([*map(sentence, self._found.notes)])] if self._found.notes else []
        about, warnings = [" ".join(self.method), *notes], self._found.warnings
        parts = vars(self) | {"headline": title_of(self.headline)}
        return render("page.html", **parts, about=about, warnings=warnings, read=read)

    def _lead_with(self, table: pd.DataFrame) -> None:
        """Put first the saving against the main baseline, if this table of savings has any."""
        if (setbacks := self._found.setbacks) is None:
            return
        keys = ["money_" * self.in_money + key for key in ("saving", "lower", "upper")]
        table = table.dropna(subset=keys[0])
        self._largest = table[keys].abs().max(axis=None)
        savings = [_Saving._make([*map(row.get, keys), row]) for row in table.to_dict("records")]
        savings.sort(key=lambda each: (each.row["baseline"] != setbacks.baseline, each.value))
        lead, is_own = savings[0], setbacks.baseline == ACTUAL

        size, is_loss = self._write(abs(lead.value)), lead.value < 0
        outcome = f"cost {size} {'more' if is_loss else 'less'} than"
        if self.is_profit:
            outcome = f"earned {size} {'less' if is_loss else 'more'} than"
        outcome = outcome if lead.value else "done as well as"
        self.headline = f"{self._ours} would have {outcome} {self._called(setbacks.baseline)}"
        if lead.value and lead.verdict not in (_BETTER, _WORSE):
            self.headline += ", but that could be chance"
        if len(savings) > 1 and not is_own:
            self.lede.append(f"That is against the strongest of {len(savings)} alternatives.")
        if lead.verdict != _SAME:
            self.lede.append(self._certainty(lead))
        bought, held, left = (self._more(lead, key) for key in _OUTLAYS)
        if bought:
            stock = f", and held stock worth {held} on average and {left} at the end" * bool(held)
            self.lede.append(f"You would have spent {bought} on purchases{stock}.")

        against = "against your own orders" if is_own else "against that rule"
        figures = [Figure("Loss" if is_loss else "Gain", size, against)]
        for title, more in (("Purchases", bought), ("Money in stock", held)):
            if more:
                figures.append(Figure(title, *more.replace("no more", "0 more").rsplit(" ", 1)))
        self.figures = [*figures, *self.figures]
        self.body = [self._alternatives(savings), *self.body, self._worse(setbacks)]
        self.method.append(
            "A likely range is a 95% interval over the items. It does not allow for a future that "
            "is unlike this past."
        )

    def _certainty(self, saving: _Saving) -> str:
        """Say whether a difference is more than chance."""
        if not known(saving.lower):
            return "There are too few items to say whether that is more than chance."
        low, high = (self._write(abs(end)) for end in (saving.lower, saving.upper))
        which = "gain" if saving.value >= 0 else "loss"
        says = f"it lies between a loss of {low} and a gain of {high}, so there may be no {which}"
        if saving.verdict in (_BETTER, _WORSE):
            ends = f"{low} and {high}" if saving.verdict == _BETTER else f"{high} and {low}"
            says = f"the {which} lies between {ends}, so it is unlikely to be chance"
        return f"With 95% confidence {says}."

    def _alternatives(self, savings: list[_Saving]) -> Section:
        scale = Axis.over(end for each in savings for end in (each.value, each.lower, each.upper))
        ranges, likely = [], []
        for value, lower, upper, _ in savings:
            likely.append(f"{self._write(lower)} to {self._write(upper)}" if known(lower) else "")
            lower, upper = (lower, upper) if known(lower) else (value, value)
            ranges.append((scale.at(0), scale.at(lower), scale.at(value), scale.at(upper)))
        shares = [percent(each.row["saving"]) for each in savings]
        table = Table.of(
            Column("Alternative", [each.row["baseline"] for each in savings], text=True),
            Column("Gain", [self._write(each.value) for each in savings]),
            Column("Share", shares if self.in_money and not self.is_profit else []),
            Column("Likely range", likely, ranges=ranges),
            Column("Verdict", [each.verdict for each in savings], text=True),
            Column("Purchases", [self._more(each, "purchases") for each in savings]),
            Column("Stock held", [self._more(each, "mean_stock_value") for each in savings]),
            meanings=self._meanings,
        )
        measure = "in money" if self.in_money else "as a share of that one's cost"
        about = f"The gain from {self._ours} against each other way, {measure}."
        return Section("Against each alternative", [f"{about} Below zero, it is a loss.", table])

    def _worse(self, setbacks: Setbacks) -> Section:
        baseline, compared, items = setbacks
        said = (
            f"Against {self._called(baseline)}, {self._ours} did worse on "
            f"{f'{len(items):,}' if len(items) else 'none'} of {counted(compared, 'item')}."
        )
        if len(items) > _MOST_SETBACKS:
            said += f" These are the {_MOST_SETBACKS} largest losses."
        worst, currency = items[:_MOST_SETBACKS], self._found.currency * self.in_money
        word, sign = ("Profit", -1) if self.is_profit else ("Cost", 1)
        theirs = "your own" if baseline == ACTUAL else "that rule"
        figures = {
            f"{word} with this method": sign * worst["cost"],
            f"{word} with {theirs}": sign * worst["baseline_cost"],
            "Loss" if self.in_money else "Loss, in weighted units": worst["loss"],
        }
        columns = [Column("Item", texts(worst["item"]), text=True)]
        for name, values in self._found.descriptions.items():
            columns.append(Column(title_of(name), texts(values.iloc[worst.index]), text=True))
        columns += [money_column(title, aligned(each), currency) for title, each in figures.items()]
        return Section("Where it did worse", [said, Table.of(*columns)])

    def _by_policy(
        self, title: str, about: list[str], totals: pd.DataFrame, keys: list[str], *more: Column
    ) -> Section:
        """The `totals` are by policy. Each of their `keys` is money, unless its title has units."""
        columns = [Column("Method", list(totals.index), text=True)]
        for key in keys:
            sign = self._found.currency * ("Units" not in _TITLES[key])
            columns.append(money_column(_TITLES[key], aligned(totals[key]), sign))
        table = Table.of(*columns, *more, meanings=self._meanings, bold=self._found.ours)
        return Section(title, [*about, table])

    def _cash(self, value: float, beside: float = 0) -> str:
        return money(estimate(value, beside), self._found.currency)

    def _write(self, saving: float) -> str:
        """In money, all savings have the decimals of the largest."""
        return self._cash(saving, self._largest) if self.in_money else percent(saving)

    def _more(self, saving: _Saving, outlay: str) -> str:
        """Say how much more was bought or held than by the baseline; "" with no buying prices."""
        if not known(extra := saving.row.get(f"extra_{outlay}", float("nan"))):
            return ""
        return f"{self._cash(abs(extra)) if extra else 'no'} {'less' if extra < 0 else 'more'}"

    def _called(self, name: str) -> str:
        """Name a model or a policy within a sentence."""
        (kind, numbers), period = parsed(name), self._found.calendar.name
        if rule := RULES.get(kind):
            periods = [counted(number, period) for number in numbers]
            percents = [f"{100 * number:g}%" for number in numbers]
            words = rule.words + rule.last_is_optional * (len(numbers) == len(rule.numbers))
            return words.format(*numbers, periods=periods, percents=percents)
        if name in (ACTUAL, REORDER):
            return "your own orders" if name == ACTUAL else "the recommended orders"
        if name == "seasonal":
            return f"ordering by {_SEASONS.get(period, 'the same point of earlier seasons')}"
        return f"ordering by {_MODELS[name]}" if name in _MODELS else f"the {name} method"

    def _span(self, dates: Sequence[str]) -> str:
        ends = (period_name(dates[end], self._found.calendar.unit) for end in (0, -1))
        return " to ".join(dict.fromkeys(ends))


class BacktestReport(Report):
    def __init__(self, found: BacktestFindings) -> None:
        super().__init__(found)
        when = f"{counted(len(found.origins), 'date')} from {self._span(found.origins)}"
        self.subject = f"Backtest of {counted(found.windows['scored'], 'past order')}, on {when}"
        costs = found.summary.groupby("model", sort=False)["cost"].sum().sort_values(kind="stable")
        self.headline = f"how {self._ours} would have done"
        if len(costs) > 1:
            self.headline = f"of the methods tried, {self._called(costs.index[0])} cost least"
        self.meaning = ["Cost here is that of shortages and leftovers; no prices were given."]
        self.figures, self.body = [], [self._service(costs)]
        self.in_money = self.is_profit = bool(len(found.money))
        if self.in_money:
            self._add_profits(found.money.set_index("model"))

        self.method = [_PLANNED_FROM_THE_PAST, "What was left over counts as lost."]
        left_out = {"unobserved": "an unobserved period", "unplanned": "no history or no order"}
        counts = {words: found.windows[key] for key, words in left_out.items()}
        if reasons := [f"{count:,} with {words}" for words, count in counts.items() if count]:
            self.method.append(f"Left out: {' and '.join(reasons)}.")
        if count := found.windows["stocked_out"]:
            self.method.append(f"{count:,} met a stock-out, where sales understate demand.")
        self._lead_with(found.savings[found.savings["model"] == found.ours])

    def _add_profits(self, totals: pd.DataFrame) -> None:
        meaning = "Profit here is what the sales earn, less what is lost on the goods left over."
        self.meaning = [meaning]
        self.figures = [Figure("Profit", self._cash(totals["profit"].iloc[0]), "in all")]
        about = "Totals over the items that have prices and costs, with orders sized by those."
        ranked = totals.sort_values("profit", ascending=False, kind="stable")
        keys = ["profit", "purchases", "ordered", "leftover", "lost_sales"]
        self.body.insert(0, self._by_policy("Profit of each method", [about], ranked, keys))

    def _service(self, costs: pd.Series) -> Section:
        table = self._found.summary.pivot(index="model", columns="service_level").loc[costs.index]
        columns = [Column("Units missed", aligned(costs, 4 if costs.min() < 10 else 2))]
        for level, shares in table["achieved_service"].items():
            columns.append(Column(f"Asked {100 * level:g}%", [*map(percent, shares)]))
        top = table["fill_rate"].columns[-1]
        met = Column(f"Demand met at {100 * top:g}%", [*map(percent, table["fill_rate"][top])])
        about = [
            "Each was asked to order enough for some share of the time, and did so this often.",
            "Units missed is its mean distance from what sold, over those shares. Lower is better.",
        ]
        return self._by_policy("Service of each method", about, table, [], *columns, met)


class ReplayReport(Report):
    def __init__(self, found: ReplayFindings) -> None:
        super().__init__(found)
        ranked = found.summary.set_index("policy").sort_values("cost", kind="stable")
        period, fill_rate = found.calendar.name, ranked["fill_rate"][found.ours]
        self.subject = f"Replay of {counted(len(found.scored), period)}, {self._span(found.scored)}"
        self.meaning = [self._meaning_of_cost(ranked)]
        if found.budget is not None:
            most = money(amount(found.budget), found.currency)
            self.meaning.append(f"Each review had a budget of {most}.")
        self.headline, self.figures = "there was no demand to meet", []
        if known(fill_rate):
            self.headline = f"{self._ours} would have met {percent(fill_rate)} of demand"
            self.figures = [Figure("Demand met", percent(fill_rate), "from stock")]
        self.charts = self._over_time(found.by_period, found.scored)
        self.body = [Section("Over time", self.charts)] if len(found.scored) > 1 else []
        self.body += self._totals(ranked)
        self.method = [
            f"The stock was carried from {period} to {period}, and each order used only what was "
            "known by then.",
            "Periods that no order could reach are not scored.",
            *found.limits,
            *([_NEVER_SHORT] if ACTUAL in ranked.index else []),
        ]
        self._lead_with(found.savings)

    def _meaning_of_cost(self, totals: pd.DataFrame) -> str:
        if totals["cost"].isna().all():
            return "With no holding and shortage costs given, there is no saving to state."
        text = "Cost here is what is lost by running short, and by holding stock"
        if rate := self._found.holding_rate:
            text += f", at {100 * rate:g}% of its value a year"
        text += " and by placing orders" if totals["ordering_cost"].any() else ""
        text += " and by goods that expire" if totals["waste_cost"].any() else ""
        return f"{text}. It is not the price of the goods."

    def _totals(self, ranked: pd.DataFrame) -> list[Section]:
        parts = ("holding_cost", "shortage_cost", "ordering_cost", "waste_cost", "waste")
        costs = ["cost", *(key for key in parts if ranked[key].any())]
        met = Column("Demand met", [*map(percent, ranked["fill_rate"])])
        about = "Give cost, the buying price, to see the purchases and the value of the stock."
        if ranked["purchases"].notna().any():
            about = "Money is at buying prices. A larger stock has to be paid for before it sells."
        held = Column("Mean units held", aligned(ranked["mean_stock"], 1))
        return [
            self._by_policy("Each way of ordering", [], ranked, costs, met),
            self._by_policy("What each bought and held", [about], ranked, _OUTLAYS, held),
        ]

    def _over_time(self, table: pd.DataFrame, scored: list[str]) -> list[Chart]:
        table = table.assign(cost=table.groupby("policy")["cost"].cumsum())
        table, found = table[table["date"].isin(scored)], self._found
        titles = {"cost": "Cost so far"} if table["cost"].notna().any() else {}
        titles |= {"closing_stock": "Units in stock", "short": "Units short"}
        dates, charts = [period_name(date, found.calendar.unit) for date in scored], []
        for key, title in titles.items():
            sign, lines = found.currency * (key == "cost"), []
            for name in sorted(self._meanings, key=lambda name: name != found.ours):
                values = table[key][table["policy"] == name]
                end = values.sum() if key == "short" else values.iloc[-1]
                when = "in all" if key == "short" else "at the end"
                words = f"{self._meanings[name]}: {money(estimate(end), sign)} {when}"
                lines.append(Line(words, [*enumerate(values)]))
            charts.append(Chart.over_time(title, dates, lines, brief_money(sign)))
        return charts
