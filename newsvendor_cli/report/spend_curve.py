"""What the plot and the page both draw of `Orders.curve`."""

import pandas as pd

NAMED_LEVELS = (0.5, 0.8, 0.9, 0.95)
"""The service levels that get a label."""


def best_line(curve: pd.DataFrame, height: str, *, in_steps: bool) -> list[tuple[float, float]]:
    """Return the corners of the line through the best orders, as spend and the column `height`.

    Suppliers' minimums rule out some spends, so with them the line goes `in_steps`: at each spend
    it has the most that any of the orders reaches for no more.
    """
    best = curve[curve["plan"] == "best"]
    if not in_steps:
        return list(zip(best["spend"], best[height], strict=True))
    best = curve[curve["spend"] <= best["spend"].max()].sort_values("spend")
    spend, reached = best["spend"].repeat(2), best[height].cummax().repeat(2)
    return list(zip(spend.iloc[1:], reached.iloc[:-1], strict=True))
