"""The yardstick that knows the truth, against optima that were found by other means."""

import numpy as np
import pytest
from scipy import stats

from newsvendor_cli import replicate
from newsvendor_cli.commands.contests import contest_for
from newsvendor_cli.experiments.optimal import Optimal
from newsvendor_cli.settings import Settings

CASE = {"truth": "poisson", "true_mean": 5, "holding_cost": 1, "shortage_cost": 9}
CASE |= {"periods": 400, "warm_up": 40, "replications": 100, "policies": "optimal"}
PERISHING = {"true_mean": 4, "waste_cost": 20}
BY_PRICE = {"holding_cost": None, "shortage_cost": None, "price": 1, "cost": 0.5}


def solved(**settings):
    contest, _ = contest_for(Settings("replicate", CASE | {"sample_sizes": 5} | settings))
    return Optimal.solved(contest.truth, contest.terms)


@pytest.mark.parametrize(
    ("settings", "optimum"),
    [
        ({"lead_time": 1, "shortage_cost": 4}, 4.041),  # Zipkin (2008)
        ({"lead_time": 3}, 6.531),
        ({"true_mean": 10, "fixed_cost": 64, "backorders": True}, 35.022),  # Zheng and Federgruen
        ({"lead_time": 2, "fixed_cost": 30}, 18.978),
        ({"lead_time": 2, "true_mean": 1, "pack_size": 12}, 6.431),
        (
            {
                "lead_time": 2,
                "truth": "negative-binomial",
                "true_mean": 1,
                "true_sd": 6**0.5,
                "shortage_cost": 5,
            },
            4.307,
        ),
        (PERISHING | {"shelf_life": 2}, 7.402),
        (PERISHING | {"shelf_life": 3, "lead_time": 1}, 5.970),
        (PERISHING | {"shelf_life": 2, "lead_time": 1, "freshest_first": 1}, 14.428),
        (BY_PRICE | {"shelf_life": 3, "lead_time": 1}, 2.5 - 2.3985),  # Hendrix and others (2019)
    ],
)
def test_known_optima_are_found_and_then_earned(settings, optimum):
    assert solved(**settings).table.cost == pytest.approx(optimum, abs=6e-4)
    row = replicate(**CASE | settings).regret.iloc[0]
    assert abs(row["cost"] - 360 * optimum) < 4 * row["cost_se"]


def test_backorders_with_a_lead_time_and_a_review_period():
    demand = np.arange(100)
    by_level = [
        np.mean(
            [
                stats.poisson.pmf(demand, 5 * t) @ np.maximum(s - demand, 9 * (demand - s))
                for t in (3, 4)
            ]
        )
        for s in range(40)
    ]
    best = solved(backorders=True, lead_time=2, review_period=2)
    assert best.table.cost == pytest.approx(min(by_level))


def test_each_replication_is_stocked_for_its_own_mean():
    settings = CASE | {"true_mean_sd": 3, "backorders": True, "lead_time": 1, "replications": 2000}
    run = replicate(**settings | {"periods": 2, "warm_up": 0})
    means = stats.gamma.ppf(np.arange(0.0005, 1, 0.001), 25 / 9, scale=9 / 5)
    assert not run.notes
    assert run.regret["first_order"][0] == pytest.approx(
        stats.poisson.ppf(0.9, 2 * means).mean(), rel=0.04
    )


def test_a_service_level_does_not_move_the_yardstick():
    settings = CASE | {"periods": 3, "warm_up": 0, "policies": "optimal,reorder"}
    table = replicate(**settings, service_level=0.5).regret
    assert table["first_order"][0] == stats.poisson.ppf(0.9, 5) > table["first_order"][1] + 2


def test_too_many_states_are_named():
    assert "200,000 states" in solved(lead_time=10).inexact
