"""Which settings each command takes, under the headings of its help."""

from pathlib import Path

from newsvendor_cli.settings import table
from newsvendor_cli.settings.kinds import Place, Text
from newsvendor_cli.settings.table import Group, Setting

_MONEY = {"Money (profit and loss, or prices, or a service level)": table.MONEY}
_ONE_ITEM = {
    **_MONEY,
    "Stock and time": table.STOCK | table.HORIZON,
    "Evidence (arrivals, or times between them, or sales)": table.EVIDENCE,
    "Model and prior": table.MODEL | table.PRIOR,
    "Known demand, in place of evidence": table.KNOWN,
}
_SWEPT: Group = {
    **table.SWEEP,
    "out": Setting(Place("DIR"), "Write a sweep to sweep.csv and sweep.png here."),
    "plot": Setting(Place(), "Draw the demand and the profit curve, or the sweep (png, pdf, svg)."),
}
_PRICES = {key: setting for key, setting in table.MONEY.items() if key != "service_level"}
_FOLDER: Group = {"out": Setting(Place("DIR"), "Write the tables and figures here.")}
_PLAN_OUTPUT: Group = {
    "out": Setting(Place(), "Write the orders here (csv, xlsx, parquet), not to the terminal."),
    "explain": Setting(Text("ITEM"), "Say why this item gets its order; a,b for two key columns."),
    "plot": Setting(Place(), "Draw that item's history, demand and profit curve."),
}

SECTIONS: dict[str, dict[str, Group]] = {
    "solve": {**_ONE_ITEM, "Output": table.EVALUATE | _SWEPT},
    "compare": {**_ONE_ITEM, "Output": _SWEPT},
    "replicate": {
        "Experiment": table.REPLICATION | table.HORIZON,
        **_MONEY,
        "Prior": table.PRIOR,
        "Output": table.SWEEP | _FOLDER,
        "Speed": table.WORKERS,
    },
    "simulate": {
        "Sampling": table.SAMPLING,
        **_ONE_ITEM,
        "Output": table.EVALUATE | _FOLDER,
        "Speed": table.WORKERS,
    },
    "reproduce": {
        "Settings": {
            **table.SEED,
            "out": Setting(
                Place("DIR"), "Write the tables, figures and report here.", Path("results")
            ),
        }
    },
    "plan": {
        **_MONEY,
        "Stock and time": table.STOCK | table.HORIZON | table.ITEMS,
        "Model and prior": table.PLANNING | table.PRIOR,
        "Output": _PLAN_OUTPUT,
        "Reading the sales (recognised unless told)": table.READING,
        "Speed": table.WORKERS,
    },
    "backtest": {
        "Replay": table.BACKTESTING | table.SEED,
        "Money, to report profit as well": _PRICES | table.ITEMS,
        "Prior": table.PRIOR,
        "Output": _FOLDER,
        "Reading the sales (recognised unless told)": table.READING,
        "Speed": table.WORKERS,
    },
}

COMMANDS: dict[str, Group] = {
    command: {key: setting for group in sections.values() for key, setting in group.items()}
    for command, sections in SECTIONS.items()
}
EVERY_KEY = frozenset(key for group in COMMANDS.values() for key in group)
