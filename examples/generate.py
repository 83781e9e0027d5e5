"""Write the made-up files of this folder: `python examples/generate.py`."""

from pathlib import Path

import numpy as np
import pandas as pd
from sampler import ice_cream

HERE = Path(__file__).parent
WEEKS = pd.date_range("2025-01-06", periods=52, freq="7D")
ITEMS = {  # weekly mean, its yearly growth, negative binomial shape, first week
    "mug": (24, 0.0, 8, 0),
    "teapot": (3, 0.0, 3, 0),
    "filter papers": (60, 0.5, 20, 0),
    "grinder": (0.6, 0.0, 2, 0),
    "travel cup": (30, -1.2, 6, 0),
    "gift box": (8, 0.0, 0.6, 0),
    "milk jug": (5, 0.3, 4, 0),
    "tamper": (1.5, -0.5, 2, 0),
    "descaler": (12, 0.0, 5, 0),
    "scales": (2, 0.8, 3, 0),
    "cold brew kit": (14, 0.0, 5, 30),
    "kettle": (4, 0.0, 4, 47),
}


def sales(rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for week, start in enumerate(WEEKS):
        for item, (mean, growth, shape, launch) in ITEMS.items():
            level = mean * np.exp(growth * week / len(WEEKS))
            if week >= launch:
                rows.append((start, item, rng.negative_binomial(shape, shape / (shape + level))))
    return pd.DataFrame(rows, columns=["week", "item", "units"])


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    sales(generator).to_csv(HERE / "sales.csv", index=False)
    pd.DataFrame({"demand": ice_cream(generator, 2000)}).to_csv(HERE / "draws.csv", index=False)
