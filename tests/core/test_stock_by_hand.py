import numpy as np
import pytest

from newsvendor_cli.core.stock import Stock


def by_hand(on_hand, due, orders, lead_time, demands, backorders):
    """One item, one unit of bookkeeping at a time."""
    arrivals, rows = dict(enumerate(due)), []
    for period, (order, demand) in enumerate(zip(orders, demands, strict=True)):
        arrivals[period + lead_time] = arrivals.get(period + lead_time, 0) + order
        on_hand += arrivals.get(period, 0)
        short = 0
        for _ in range(demand):
            short += on_hand <= 0
            on_hand -= on_hand > 0 or backorders
        rows.append((arrivals.get(period, 0), short, on_hand))
    return rows


@pytest.mark.parametrize("seed", range(10))
def test_stock_moves_as_it_does_unit_by_unit(seed):
    rng = np.random.default_rng(seed)
    on_hand, due = rng.integers(6, size=4), rng.integers(4, size=(4, 2))
    orders, demands = rng.integers(7, size=(2, 8, 4))
    lead_time, backorders = rng.integers(4, size=4), rng.random(4) < 0.5
    stock, flows = Stock(on_hand * 1.0, due * 1.0), []
    for order, demand in zip(orders * 1.0, demands * 1.0, strict=True):
        stock, flow = stock.with_order(order, lead_time).advance(demand, backorders)
        flows.append([flow.received, flow.short, flow.closing])
    for item in range(4):
        own = (on_hand[item], due[item], orders[:, item], lead_time[item], demands[:, item])
        assert [*map(tuple, np.array(flows)[..., item])] == by_hand(*own, backorders[item])


def test_each_path_moves_as_an_item_of_its_own_would():
    stock = Stock(np.array([2.0, -1]), np.array([[1.0, 5], [0, 3]]))
    demand, backorders = np.array([[0.0, 2, 9], [0, 1, 4]]), np.array([False, True])
    _, together = stock.on_paths().advance(demand, backorders)
    for path in range(3):
        _, alone = stock.advance(demand[:, path], backorders)
        assert together.closing[:, path].tolist() == alone.closing.tolist()
        assert together.short[:, path].tolist() == alone.short.tolist()
