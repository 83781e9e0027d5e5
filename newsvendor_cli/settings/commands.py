"""Each command's keywords, what it writes, its further item columns, and its help."""

from dataclasses import dataclass, field
from pathlib import Path

from newsvendor_cli.settings import keywords
from newsvendor_cli.settings.keywords import Setting, Table, table_of
from newsvendor_cli.settings.kinds import (
    AMOUNT,
    COLUMN,
    FIGURE,
    LARGEST,
    PAGE,
    TABLE,
    Choice,
    ListOf,
    Number,
    Switch,
    Target,
    Text,
)


@dataclass(frozen=True)
class Command:
    """All that the command line needs to know of a command before it runs it."""

    keywords: Table
    """Those of its Python function."""
    outputs: Table
    """What to write: for the command line alone."""
    common: str
    """The names of the settings that its help lists first, with spaces between."""
    about: str
    """Its help. The first line is its summary, and a line of `\\b` keeps a paragraph unwrapped."""
    columns: Table = field(default_factory=dict)
    """Item columns that are none of its keywords. `name_N` stands for `name_1`, `name_2`, …"""

    @property
    def takes_sales(self) -> bool:
        """Whether its argument is a sales file. If not, it is a config."""
        return "items" in self.keywords


_TITLES = Setting(Switch(), "Give figures titles; --no-titles leaves that to a caption.", True)
_BOM = Setting(Switch(), "Start CSV with a byte order mark, so that Excel reads accents.")
_REPORT = Setting(PAGE, "Write a page to review it on (html).")
_SWEEP = Setting(
    ListOf(Text("KEY=X,…"), most=8, repeated=True),
    "Repeat the run for each value of a numeric setting; give it again for a grid.",
)
_FOLDER = {
    "out": Setting(Target("DIR"), "Write the tables, the figures and run.yaml here."),
    "figure_format": Setting(
        ListOf(Choice(("png", "pdf", "svg"))), "Formats of the figures in that folder.", ("png",)
    ),
    "table_format": Setting(
        ListOf(Choice(("csv", "tex"))), "Formats of the tables in that folder.", ("csv",)
    ),
    "digits": Setting(
        Number(low=1, high=17, whole=True), "Round the CSV tables to this many significant digits."
    ),
    "titles": _TITLES,
}
_ONE_ITEM = _FOLDER | {
    "out": Setting(Target("DIR"), "Write a sweep to sweep.csv and sweep.png here."),
    "plot": Setting(FIGURE, "Draw the demand and the profit curve, or the sweep (png, pdf, svg)."),
    "sweep": _SWEEP,
}
_ORDERS = {
    "out": Setting(TABLE, "Write the orders here (csv, xlsx, parquet), not to the terminal."),
    "split_by": Setting(COLUMN, "Write a file or sheet for each value of this column, or date."),
    "bom": _BOM,
    "explain": Setting(Text("ITEM"), "Say why this item gets its order; a,b for two key columns."),
    "plot": Setting(FIGURE, "Draw that item; or under a budget or fill rate, what spend buys."),
    "titles": _TITLES,
    "report": _REPORT,
}
_PROJECTION = Setting(TABLE, "Write the coming orders, stock and shortages by item here.")
_FORECAST = {
    "out": Setting(TABLE, "Write the forecast here (csv, xlsx, parquet), not to the terminal."),
    "bom": _BOM,
    "plot": Setting(FIGURE, "Draw the catalogue's total, and the largest items or groups."),
    "titles": _TITLES,
    "report": _REPORT,
}
_REPRODUCTION = _FOLDER | {
    "out": Setting(Target("DIR"), "Write the tables, figures and report here.", Path("results")),
    "digits": _FOLDER["digits"]._replace(default=8),  # the digits beyond differ between processors
}

_KNOWLEDGE_COLUMNS = {
    "like": Setting(Text(), "The code of an item that sells as this one will."),
    "uplift": Setting(AMOUNT, "A factor on its coming demand."),
    "discontinued": Setting(Switch(), "Yes for an item never to order."),
    "fixed_order": Setting(AMOUNT, "Order exactly this."),
    "max_stock": Setting(AMOUNT, "The most to have on hand and on the way after ordering."),
}
_BUYING_COLUMNS = _KNOWLEDGE_COLUMNS | {
    "supplier": Setting(Text(), "Who supplies the item."),
    "supplier_minimum": Setting(AMOUNT, "The least that an order from this supplier may be worth."),
}
_STOCK_COLUMNS = _BUYING_COLUMNS | {
    "due_N": Setting(AMOUNT, "Units that arrive at the start of the Nth coming period."),
    "expires_N": Setting(AMOUNT, "Units on hand that can last be sold in the Nth coming period."),
}
_REPLAY_COLUMNS = _STOCK_COLUMNS | {
    "reorder_point": Setting(Number(low=-LARGEST), "The policy levels orders at or below this."),
    "order_up_to": Setting(Number(low=-LARGEST), "The stock that the policy levels orders up to."),
}

_COMMON_TO_ONE_ITEM = "sales arrivals elapsed horizon price cost service_level model plot"
_COMMON_TO_STOCK = "lead_time items period holding_cost holding_rate shortage_cost service_level"

DECLARED = {
    "solve": Command(
        table_of(keywords.SolveSettings),
        _ONE_ITEM,
        common=_COMMON_TO_ONE_ITEM,
        about="""Find the best order for one item.

        Give the money and the evidence, as flags or in the YAML file CONFIG:

        \b
            newsvendor solve --sales 3,0,4,2,5 --horizon 7 --price 10 --cost 6
        """,
    ),
    "compare": Command(
        table_of(keywords.CompareSettings),
        _ONE_ITEM,
        common=_COMMON_TO_ONE_ITEM,
        about="""Set the classical order beside the Bayesian one.

        The classical model takes its estimates as the truth. This shows what its order claims,
        and what it delivers once their uncertainty is allowed for.""",
    ),
    "simulate": Command(
        table_of(keywords.SimulateSettings),
        _FOLDER,
        common="draws sales arrivals elapsed horizon price cost sampler out",
        about="""Solve by posterior sampling, with intervals (Table II).

        It takes any model that `solve` takes, and shows the exact answer beside its own. For a
        model of your own, give --sampler or --demand-draws.""",
    ),
    "reproduce": Command(
        table_of(keywords.Seed),
        _REPRODUCTION,
        common="out seed",
        about="""Rebuild the paper's tables and figures, and check its claims.

        The exit status is 1 if anything fails, but for an erratum or our own simulation's bad luck.
        """,
    ),
    "replicate": Command(
        table_of(keywords.ReplicateSettings),
        _FOLDER | {"sweep": _SWEEP},
        common="sample_sizes replications truth true_mean periods policies price cost out",
        about="""Repeat the paper's experiment (Table I), or try any policies on any truth.

        In the paper's, each replication sees n clients and solves both ways. It records the
        classical model's forecast of profit less the Bayesian's (the excess), the service that its
        order delivers, and how both orders fare at the true rate. With no settings, it runs the
        paper's.

        With --truth, each replication sees n periods of that demand, and every policy orders from
        them:

        \b
            newsvendor replicate --truth gamma --true-mean 30 --true-sd 15 --price 10 --cost 1 \\
                --model normal --policies bayesian,classical,saa,scarf

        With --periods too, each policy goes on to order, sell and learn from its own sales:

        \b
            newsvendor replicate --truth poisson --true-mean 5 --periods 50 --lead-time 2 \\
                --holding-cost 1 --shortage-cost 9 --policies reorder,kaplan-meier,base-stock:19
        """,
    ),
    "plan": Command(
        table_of(keywords.PlanSettings),
        _ORDERS,
        columns=_STOCK_COLUMNS,
        common="horizon price cost service_level items period budget out report explain",
        about="""Turn a sales export into an order for every item.

        SALES is a transaction log, a long table or a wide one, as CSV, Excel or Parquet, or - for
        standard input. The horizon counts periods of that file:

        \b
            newsvendor plan sales.csv --horizon 4 --price 10 --cost 6 --out orders.csv
        """,
    ),
    "backtest": Command(
        table_of(keywords.BacktestSettings),
        _FOLDER | {"report": _REPORT},
        columns=table_of(keywords.OneOrder) | _BUYING_COLUMNS,
        common="horizon origins period price cost against out report",
        about="""Score plan's orders on the past, beside simple rules.

        Back-to-back windows end at the last period of SALES. Each is planned from the periods
        before it alone, and scored against what sold. At service level α, a unit short costs α and
        a unit over costs 1 − α.""",
    ),
    "reorder": Command(
        table_of(keywords.ReorderSettings),
        _ORDERS | {"projection": _PROJECTION},
        columns=_STOCK_COLUMNS,
        common=f"{_COMMON_TO_STOCK} open_orders budget out report explain",
        about="""Give today's order for stock that carries over.

        SALES is read as plan reads it. Each order arrives after the lead time, must last until the
        next one does, and costs money for as long as it is held. --items gives each item's stock,
        and in the columns due_1, due_2, … what is on its way:

        \b
            newsvendor reorder sales.csv --items stock.csv --lead-time 2 --service-level 0.95
        """,
    ),
    "replay": Command(
        table_of(keywords.ReplaySettings),
        _FOLDER | {"report": _REPORT},
        columns=_REPLAY_COLUMNS,
        common=f"periods {_COMMON_TO_STOCK} against out report",
        about="""Run the stock through the past, to see what reorder would have saved.

        The last --periods of SALES are played one by one, from the stock that --items gives. Each
        policy orders from what was known by then, and pays for what it held and what it lacked:

        \b
          newsvendor replay sales.csv --periods 13 --lead-time 2 --holding-cost 1 --shortage-cost 5
        """,
    ),
    "inspect": Command(
        table_of(keywords.ReorderSettings),  # all, so that a command line can be tried as it is
        {"out": Setting(Target(endings=(".yaml", ".yml")), "Save the mapping, for --mapping.")},
        columns=_STOCK_COLUMNS,
        common="period today items open_orders column mapping out",
        about="""Show how the files are read, and save that as a mapping.

        It gives each column's meaning, each kind of row with its units, and a few items traced from
        their rows. At a terminal it asks what it cannot tell. It takes reorder's settings, and
        orders nothing.

        \b
          newsvendor inspect sales.csv --items stock.csv --open-orders due.csv --out map.yaml
          newsvendor reorder sales.csv --items stock.csv --open-orders due.csv --mapping map.yaml
        """,
    ),
    "forecast": Command(
        table_of(keywords.ForecastSettings),
        _FORECAST,
        columns=_KNOWLEDGE_COLUMNS,
        common="horizon by items period price previous out plot report",
        about="""Forecast each item's demand, or totals, with a range.

        SALES is read as plan reads it, and no money is needed. There is a row for each item, or
        each group of --by, in each coming period:

        \b
            newsvendor forecast sales.csv --horizon 13 --by category --out forecast.csv
        """,
    ),
}
COMMANDS = {name: command.keywords | command.outputs for name, command in DECLARED.items()}
ITEM_COLUMNS = {
    name: {key: each for key, each in command.keywords.items() if each.column} | command.columns
    for name, command in DECLARED.items()
}
EVERY_KEY = frozenset(key for table in COMMANDS.values() for key in table)
