"""Uses that release 5106acb added, and the files that it stored (format version 2).

The orders of `reorder` and `replay` may improve, so only their keys, columns and kinds are held.
The folders `inputs/stored_*` and the files `inputs/earlier*` are as that release wrote them.
"""

import newsvendor_cli as nv
from tests.release import first

COMMANDS = (*first.COMMANDS, "reorder", "replay")

MONEY = first.MONEY
PLAN = f"{first.PLAN} --model poisson"
WEEKLY = "invoices.csv --period week --holding-rate 0.25"
REORDER = f"reorder {WEEKLY} --items products.csv"
REPLAY = f"replay {WEEKLY} --items products_october.csv --periods 13 --model poisson"
TRUTH = f"replicate --sample-sizes 3,8 --replications 50 {MONEY} --truth"

EXACT = [
    "solve worked_example.yaml --cvar 0.2",
    "solve worked_example.yaml --more-data 5,20",
    "solve --sales 3,0,14,2,5 --target-fill-rate 0.95",
    f"{PLAN} --previous earlier.csv",
    f"{PLAN} --previous earlier.xlsx",
    "plan invoices.csv --period week --model poisson --service-level 0.9 --where Status=Paid",
    "plan sales.csv --model seasonal --service-level 0.9 --start 2026-02-02 --horizon 2",
    "plan bakery.csv --model poisson --service-level 0.9 --horizon 2 --each-period",
    f"{PLAN} --column min_order=pack_size --only-listed --keep salvage",
    "backtest invoices.csv --period week --models poisson,sba --origins 6 --price 9 --cost 6 "
    "--against purchases.csv --service-levels 0.5,0.9",
]
"""Their JSON keeps its values."""

FORM = [
    f"{PLAN} --budget 1500 --out orders.csv --plot spend.png --report orders.html --bom",
    f"{PLAN} --overall-fill-rate 0.9 --budget-column pack_size --no-titles",
    "plan garden.csv --items garden_range.csv --groups category --horizon 4 --out orders.csv",
    "plan bakery.csv --calendar calendar.csv --drivers promo --holidays DE --service-level 0.9",
    f"{REORDER} --out orders.csv --explain 00100 --plot stock.png --report orders.html",
    f"{REORDER} --budget 1500 --keep description --split-by supplier --out orders.xlsx",
    f"{REORDER} --split-by supplier --out orders.csv --previous earlier_by_supplier.xlsx",
    "reorder sales.csv --lead-time 14d --review-period 2 --backorders --holding-cost 0.1 "
    "--shortage-cost 2 --fixed-cost 3 --pack-size 6 --min-order 12 --initial-stock -4 "
    "--on-order 5 --seed 1 --model poisson",
    "reorder sales.csv --lead-time 1 --target-fill-rate 0.95 --model poisson",
    "reorder sales.csv --lead-time 1 --cost 6 --overall-fill-rate 0.9 --model poisson",
    f"{REPLAY} --against purchases.csv --out replay --report replay.html",
    f"{REPLAY} --policies cover:3,order-up-to:0.9 --table-format csv,tex --figure-format pdf,svg "
    "--digits 4 --out replay",
    "backtest sales.csv --items items.csv --origins 2 --out past --report past.html",
    f"{TRUTH} poisson --true-mean 10 --censor-at 12 --policies bayesian,classical,naive --out run",
    f"{TRUTH} exponential --true-mean 30 --true-mean-sd 5 --true-drift 0.1 --model exponential "
    "--policies saa,scarf,operational,normal --save-replications --out run",
    f"{TRUTH} table --true-values 0,5,20 --true-probabilities 0.2,0.5,0.3",
    f"{TRUTH} gamma --true-mean 30 --true-sd 9 --model normal --sweep horizon=1,2 --out grid",
]
"""Their JSON keeps its keys and kinds."""

STORED = [
    "replicate stored_replicate/run.yaml --out again",
    "backtest sales.csv --config stored_backtest/run.yaml --out again",
]
"""A stored run.yaml repeats its run."""
EXACT += STORED
FORM += ["replay sales.csv --config stored_replay/run.yaml --out again"]

PRINTED = [PLAN, f"{REORDER} --model poisson"]
"""Without --json, these print a CSV."""

CARRIED = {"model": "poisson", "lead_time": 1, "holding_cost": 0.1, "shortage_cost": 2}
WHOLE = {"model": "poisson", "period": "week", "items": "products.csv", "budget": 1500}
CALLS = {
    "reorder": lambda **more: nv.reorder("sales.csv", **more | CARRIED),
    "replay": lambda **more: nv.replay("sales.csv", **more | CARRIED | {"periods": 4}),
    "plan_orders": lambda: nv.plan_orders("invoices.csv", **WHOLE),
    "reorder_orders": lambda: nv.reorder_orders("invoices.csv", holding_rate=0.25, **WHOLE),
    "explain": lambda: nv.explain("sales.csv", "mug", model="poisson", price=10, cost=6),
    "explain_reorder": lambda: nv.explain_reorder("sales.csv", "mug", **CARRIED),
    "backtest": lambda: nv.backtest("sales.csv", models=["poisson", "sba"], price=10, cost=6),
    "replicate": lambda: nv.replicate(
        truth="poisson",
        true_mean=5,
        sample_sizes=[4],
        replications=20,
        policies=["saa", lambda sales: sales.max()],
        price=3,
        cost=1,
    ),
    "reproduce": nv.reproduce,
    "load_config": lambda: nv.load_config("worked_example.yaml", "solve"),
}
WHOLE_ORDER = ("table", "totals", "review", "suppliers", "curve", "lines", "covers", "warnings")
ATTRIBUTES = {
    "replay": ("summary", "savings", "by_period", "stock", "scored", "notes", "warnings"),
    "plan_orders": WHOLE_ORDER,
    "reorder_orders": WHOLE_ORDER,
    "explain": ("item", "lines", "solution", "notes"),
    "explain_reorder": ("item", "lines", "figures", "projection", "notes"),
    "backtest": ("summary", "savings", "money", "orders"),
    "replicate": ("table", "regret", "critical_ratio", "method", "notes"),
    "reproduce": ("table_1", "table_1_exact", "table_2", "claims", "report", "reproduced"),
}
ESTIMATED = set(CALLS) - {"backtest", "load_config"}
"""The functions whose results keep their keys and kinds. The others keep their values."""
