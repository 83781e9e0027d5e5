"""`reorder` and `replay` write the same bytes in one process, in several, and on Dask."""

import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import newsvendor_cli
from newsvendor_cli.core.models.adaptive import AdaptiveModel


@pytest.fixture
def written(run, monkeypatch):
    """Two chunks of items, with a budget that makes them travel there and back."""
    monkeypatch.setattr("newsvendor_cli.catalogue.forecasts._MOST_CELLS", 400)
    rng = np.random.default_rng(0)
    sales = pd.DataFrame(rng.poisson(rng.gamma(1, 5, (60, 1)), (60, 10)))
    sales.columns = pd.date_range("2024-01-01", periods=10, freq="7D").strftime("%Y-%m-%d")
    sales.rename_axis("item").to_csv("sales.csv")

    def written(name, flags):
        terms = "sales.csv --lead-time 1 --holding-cost 1 --price 10 --cost 6 --initial-stock 6"
        run(f"reorder {terms} {flags} --budget 600 --model poisson --out {name}/orders.csv")
        run(f"replay {terms} {flags} --model poisson --periods 3 --policies reorder --out {name}")
        return {path.name: path.read_bytes() for path in Path(name).glob("*.csv")}

    return written


def test_on_workers(written):
    alone = written("alone", "--workers 1")
    assert {"orders.csv", "stock.csv"} <= alone.keys()
    assert written("spread", "--workers 2") == alone


def test_a_replay_fits_ahead_on_threads_and_orders_the_same(monkeypatch):
    monkeypatch.setattr("newsvendor_cli.workers.cores", lambda: 2)
    monkeypatch.setattr("newsvendor_cli.workers._THREADS_FROM", 0)
    fit, used = AdaptiveModel.fit, set()
    monkeypatch.setattr(
        AdaptiveModel, "fit", lambda *each: used.add(threading.current_thread()) or fit(*each)
    )
    sales = Path(__file__).parents[2] / "examples/sales.csv"
    terms = {"lead_time": 1, "review_period": 2, "holding_cost": 0.2, "shortage_cost": 2}
    alone = newsvendor_cli.replay(sales, periods=12, workers=1, **terms).stock
    assert len(used) == 1
    assert newsvendor_cli.replay(sales, periods=12, **terms).stock.equals(alone)
    assert len(used) > 1


def test_on_a_cluster(written):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        spread = written("cluster", f"--scheduler {cluster.scheduler_address}")
    assert spread == written("alone", "--workers 1")
