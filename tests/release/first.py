"""Uses of release 0f9d5ea that must keep working, through the command and the public names alone.

Only the kind of a value is held where it may improve: prose, the adaptive model's numbers, figures
from random draws, the default models of a backtest and the list of the paper's claims.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import newsvendor_cli as nv

COMMANDS = ("solve", "compare", "simulate", "replicate", "reproduce", "plan", "backtest")

MONEY = "--unit-profit 9 --unit-loss 1"
SALES = "--sales 3,0,14,2,5,9,1,4 --horizon 2 --price 10 --cost 6"
SHOPS = (
    "plan stock_outs.csv --model poisson --service-level 0.9 --item-column Shop --item-column Code "
    "--date-column Day --quantity-column Sold --date-format DD/MM/YYYY --separator ; --decimal , "
    "--encoding cp1252 --shape long --period day --blank zero --missing-rows zero --ignore-case "
    "--skip-bad-rows"
)
PLAN = "plan sales.csv --items items.csv --horizon 4"
FEW = "--exclude *e* --price 10 --cost 6 --until 2025-10-05"

EXACT = [
    "solve worked_example.yaml --evaluate 37 --plot demand.png",
    "solve worked_example.yaml --initial-stock 5 --on-order 3 --fixed-cost 4 --pack-size 6",
    "solve worked_example.yaml --prior-shape 3 --prior-rate 2 --min-order 45",
    "solve worked_example.yaml --sweep horizon=5,45 --sweep unit_profit=3,9 --out grid",
    "solve compound.yaml --size-prior 1",
    f"solve --interarrival-times 0.5,1,0.2,2 --quantities 1,3,1,2 --horizon 5 {MONEY}",
    f"solve {SALES} --prior-mean 4 --prior-sd 2 --salvage 2 --penalty 1",
    f"solve {SALES} --sold-out 0,0,1,0,0,1,0,0",
    *(f"solve {SALES} --model {m}" for m in ("negative-binomial", "normal", "exponential")),
    f"solve {SALES} --model empirical",
    f"solve --model poisson --mean 30 {MONEY}",
    "solve --model exponential --mean 30 --service-level 0.9",
    *(
        f"solve --model {m} --mean 30 --sd 8 {MONEY}"
        for m in ("negative-binomial", "normal", "lognormal", "gamma")
    ),
    f"solve --model uniform --low 10 --high 50 {MONEY}",
    f"solve --model table --values 0,5,20 --probabilities 0.2,0.5,0.3 {MONEY}",
    "compare worked_example.yaml",
    "compare compound.yaml",
    "compare --arrivals 20 --elapsed 10 --sweep service_level=0.5,0.9 --out levels.csv",
    f"simulate --demand-draws draws.csv --confidence 0.9 --evaluate 40 {MONEY}",
    "replicate table_1.yaml --exact --sample-sizes 5,50 --out exact",
    f"{PLAN} --model poisson",
    "plan sales.csv --items other_items.csv --price 9 --cost 4 --exclude *l* --model poisson",
    *(
        f"plan sales.csv {FEW} --model {m}"
        for m in ("negative-binomial", "normal", "exponential", "empirical")
    ),
    *(f"plan sales.csv {FEW} --model {m}" for m in ("classical", "classical-normal", "sba")),
    f"plan sales.csv {FEW} --model compound --shape log --period week",
    f"{SHOPS} --sold-out-column Empty",
    f"{SHOPS} --in-stock-column Available",
    f"{SHOPS} --closing-stock-column Left",
    f"backtest sales.csv {FEW} --models poisson,classical,sba --service-levels 0.5,0.9 "
    "--horizon 2 --origins 3 --history 20 --seed 1 --workers 1 --out past",
]
"""Their JSON keeps its values."""

FORM = [
    f"solve {SALES} --model adaptive",
    "simulate table_2.yaml --out sampled",
    "simulate --sampler sampler.py:ice_cream --price 3 --cost 1 --tolerance 0.5",
    "replicate table_1.yaml --replications 20 --save-replications --out table",
    f"replicate --true-rate 3 --true-size-probabilities 0.7,0.3 --sample-sizes 5 {MONEY} "
    "--replications 5",
    "replicate table_1.yaml --sample-sizes 5 --replications 20 --sweep horizon=5,15 --out grid",
    "reproduce",
    f"{PLAN} --out orders.csv --explain mug --plot mug.svg",
    f"{PLAN} --model poisson --out orders.xlsx",
    f"{PLAN} --model poisson --out orders.parquet",
    "backtest sales.csv --items items.csv --origins 1",
]
"""Their JSON keeps its keys and kinds."""

PRINTED = [f"{PLAN} --model poisson", "solve worked_example.yaml --sweep horizon=5,45"]
"""Without --json, these print a CSV."""

WORKED = {"arrivals": 20, "elapsed": 10, "horizon": 15, "unit_profit": 9, "unit_loss": 1}
WIDE = {"sku": ["007", "A-12"], "2025-01": [1, 20], "2025-02": [0, 25], "2025-03": [2, 30]}
CALLS = {
    "solve": lambda **more: nv.solve(**more | WORKED),
    "solve, evaluate": lambda: nv.solve(sales=(3, 0, 4), service_level=0.9, evaluate=4),
    "solve, arrays": lambda: nv.solve(
        arrivals=np.array([2, 20]), elapsed=np.array([1, 10]), horizon=15, service_level=0.9
    ),
    "compare": lambda **more: nv.compare(**more | WORKED),
    "simulate": lambda **more: nv.simulate(**more | WORKED | {"draws": 100}),
    "simulate, sampler": lambda: nv.simulate(
        sampler=lambda rng, count: rng.poisson(30, count), price=3, cost=1, tolerance=1
    ),
    "replicate": lambda **more: nv.replicate(
        **more | {"sample_sizes": [5], "replications": 10, "unit_profit": 9, "unit_loss": 1}
    ),
    "plan": lambda **more: nv.plan(
        pd.DataFrame(WIDE), **more | {"model": "poisson", "price": 10, "cost": 1}
    ),
    "plan, paths": lambda: nv.plan(
        sales=Path("sales.csv"), items="items.csv", model="poisson", exclude=["*e*"]
    ),
    "plan, frames": lambda: nv.plan(
        pd.DataFrame(WIDE),
        items=pd.DataFrame({"sku": ["007", "A-12"], "service_level": [0.5, 0.9]}),
        in_stock=pd.DataFrame(WIDE | {month: [True, month != "2025-02"] for month in [*WIDE][1:]}),
        model="poisson",
    ),
    "backtest": lambda **more: nv.backtest(
        pd.DataFrame(WIDE),
        **more | {"origins": 1, "models": ["poisson", "classical"], "service_levels": [0.5]},
    ),
}
ATTRIBUTES = {
    "simulate": ("table", "runs", "solution", "exact", "regret_bound", "notes"),
    "replicate": ("table", "replications", "notes"),
    "backtest": ("summary", "savings", "orders", "windows", "origins", "notes", "warnings"),
}
ESTIMATED = ("simulate", "replicate")
"""The functions whose results keep their keys and kinds. The others keep their values."""
