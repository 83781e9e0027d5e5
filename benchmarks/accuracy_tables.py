"""The protocol of the accuracy benchmark, and its Markdown."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pages import write_section
from timing import HERE, peers_python, run

import newsvendor_cli
from newsvendor_cli.report.text import markdown

LEVELS = (0.5, 0.8, 0.9, 0.95)
SIMPLE = ("classical", "poisson", "classical-normal", "empirical", "sba")


class Trial(NamedTuple):
    file: str
    horizon: int
    origins: int
    drivers: tuple[str, ...] = ()

    def summary(self, data: Path, **settings: Any) -> pd.DataFrame:
        """Of `backtest`, in this process."""
        usual = {"horizon": self.horizon, "origins": self.origins, "workers": 1}
        usual |= {"service_levels": LEVELS, "models": ["adaptive"], "drivers": self.drivers or None}
        if self.file.startswith("drivers"):
            usual |= {"item_column": "item", "quantity_column": "units"}
        given = {name: value for name, value in (usual | settings).items() if value is not None}
        return newsvendor_cli.backtest(data / self.file, **given).summary

    def peer(self, data: Path, name: str) -> float:
        """The cost of a script in peers/."""
        script = HERE / "peers" / f"{name}_backtest.py"
        words = data / self.file, str(self.horizon), str(self.origins), *self.drivers
        return round(json.loads(run(peers_python(), script, *words).output)["cost"], 4)


PANELS = {
    "carparts": Trial("panels/carparts.csv", 3, 4),
    "online_retail": Trial("panels/online_retail.csv", 2, 6),
    "vn2": Trial("panels/vn2.csv", 3, 8),
    "yaz": Trial("panels/yaz.csv", 1, 56),
    "raf": Trial("panels/raf.csv", 6, 4),
}
DRIVEN = {
    "orange_juice": Trial("drivers/orange_juice.csv.gz", 1, 12, ("price", "deal", "feature")),
    "pasta": Trial("drivers/pasta.csv.gz", 3, 20, ("promo", "open")),
    "restaurant": Trial(
        "drivers/restaurant.csv.gz", 1, 200, ("holiday", "open", "rain", "sunshine", "temperature")
    ),
}


def costs_of(summary: pd.DataFrame) -> pd.Series:
    """Each model's mean cost per item and window, summed over LEVELS."""
    return summary[summary["service_level"].isin(LEVELS)].groupby("model")["cost"].sum()


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.log(list(values)).mean()))


def write_table(section: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    table = markdown([header, *rows])
    print(table, end="\n\n", flush=True)
    write_section("accuracy.md", section, table)
