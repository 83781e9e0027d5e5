"""What a researcher needs to try a policy: what it sees, its scores, and the environment."""

import sys

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env
from scipy import stats

from newsvendor_cli import InputError, environment, load_config, replicate, solve
from newsvendor_cli.commands.contests import contest_for
from newsvendor_cli.settings import Settings

POISSON = {"truth": "poisson", "true_mean": 3}
LOST = POISSON | {"unit_profit": 9, "unit_loss": 1}
CARRIED = POISSON | {"holding_cost": 1, "shortage_cost": 9, "lead_time": 2}
ALWAYS_TWO = {"truth": "table", "true_values": [2], "true_probabilities": [1]}
FRESH = {"holding_cost": 1, "shortage_cost": 9, "waste_cost": 5, "shelf_life": 3, "lead_time": 2}


def test_a_policy_sees_its_stock_in_shapes_that_never_change():
    seen = {}

    def five(due, expiring, period, terms, memory):
        memory["calls"] = memory.get("calls", 0) + 1
        assert memory["calls"] == period
        assert (due[terms.lead_time], terms.waste_cost, terms.shelf_life) == (0, 5, 3)
        seen[period] = due.tolist(), expiring.tolist()
        return 5

    row = replicate(**ALWAYS_TWO, **FRESH, periods=6, policies=five, replications=3).table.iloc[0]
    assert seen[1] == ([0, 0, 0], [0, 0, 0])
    assert seen[2] == ([0, 5, 0], [0, 0, 0])
    assert seen[5] == ([5, 5, 0], [1, 5, 0])
    # By hand: two periods are lost, then 3, 6, 9 and 10 units are held, and 2 expire.
    assert (row.shortage_cost, row.holding_cost, row.waste, row.waste_cost) == (36, 28, 2, 10)
    assert (row.cost, row.fill_rate) == (74, pytest.approx(8 / 12))


@pytest.mark.parametrize("periods", [None, 3])
def test_its_generator_is_tied_to_the_seed_and_the_replication(periods):
    def orders(**settings):
        settings |= {"periods": periods, "sample_sizes": 2, "save_replications": True}
        run = replicate(**LOST, **settings, policies=lambda rng: rng.random())
        return run.replications["first_order" if periods else "order"].tolist()

    assert len(set(orders(replications=6))) == 6
    assert orders(replications=6)[:4] == orders(replications=4) != orders(replications=4, seed=7)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda sales, postion: 1, "function.*period 1.*postion. Did you mean position"),
        (lambda sales, *, costs: 1, "function.*period 1.*costs"),
        (lambda period: 2 - period, "function.*not '-1', in period 3"),
        (lambda history, flags: np.nan, "function.*not 'nan', in period 1"),
    ],
)
def test_a_faulty_policy_is_named_with_the_period(function, message):
    with pytest.raises(InputError, match=message):
        replicate(**LOST, periods=4, policies=function, replications=2)


def test_the_two_truths_in_whole_units():
    whole = np.arange(200)
    for settings, cdf in (
        ({"truth": "geometric"}, stats.geom.cdf(whole + 1, 1 / 5)),
        ({"truth": "rounded-gamma", "true_sd": 2}, stats.gamma.cdf(whole + 0.5, 4)),
    ):
        settings |= {"true_mean": 4, "price": 3, "cost": 1, "sample_sizes": 1, "replications": 2}
        row = replicate(**settings, policies=lambda: 5).table.iloc[0]
        assert (row.service, row.waste) == pytest.approx((cdf[5], cdf[:5].sum()))
        assert row.fill_rate == pytest.approx((1 - cdf[:5]).sum() / (1 - cdf).sum())


@pytest.mark.parametrize("discount", [0.6, 0.95])
def test_optimal_and_the_scores_are_discounted(discount):
    settings = CARRIED | {"lead_time": 0, "fixed_cost": 20, "periods": 8, "replications": 20}
    run, plain = (
        replicate(**settings, policies="base-stock:4", discount=each) for each in (discount, 1)
    )
    assert run.table["cost"][0] == pytest.approx(plain.by_period["cost"] @ discount ** np.arange(8))

    level, demand = np.arange(40), np.arange(40)
    chance, left = stats.poisson.pmf(demand, 3), np.maximum(level[:, None] - demand, 0)
    cost, values = left + 9 * (demand - level[:, None] + left), np.zeros(40)
    order = level - level[:, None]
    for _ in range(600):
        by_level = (cost + discount * values[left]) @ chance
        choices = np.where(order < 0, np.inf, by_level + 20 * (order > 0))
        values = choices.min(axis=1)
    best = (choices.argmin(axis=1) - level)[run.optimal["on_hand"]]
    assert run.optimal["order"].tolist() == best.tolist() != plain.optimal["order"].tolist()


def test_the_optimal_table_is_the_optimal_policy(run):
    settings = POISSON | FRESH | {"true_mean": 1, "shelf_life": 2, "periods": 30, "replications": 9}
    run("replicate --out o", *(f"--{k.replace('_', '-')} {v}" for k, v in settings.items()))
    table = pd.read_csv("o/optimal.csv").set_index(["expiring_0", "due_0", "due_1"])["order"]
    looked_up = replicate(**settings, policies=lambda expiring, due: table[expiring[0], *due[:2]])
    assert looked_up.table["regret"][0] == 0


def test_kaplan_meier_starts_from_the_priors_mean():
    prior = {"prior_mean": 12, "prior_sd": 12, "periods": 4, "replications": 2}
    run = replicate(**CARRIED, **prior, policies="kaplan-meier")
    assert run.by_period["order"].tolist()[:3] == [36, 0, 0]


def test_a_running_posterior_orders_as_one_from_the_whole_history():
    settings = {"truth": "geometric", "true_mean": 4, "prior_mean": 5, "prior_sd": 3}
    settings |= {"unit_profit": 3, "unit_loss": 1, "periods": 15, "replications": 3}

    def solved(sales, sold_out):
        if not len(sales):
            return running.table["first_order"][0]
        known = {key: settings[key] for key in list(settings)[2:6]}
        return solve(sales=sales, sold_out=sold_out, model="negative-binomial", **known).order

    running = replicate(**settings, policies="negative-binomial")
    anew = replicate(**settings, policies=solved)
    assert running.by_period["order"].tolist() == anew.by_period["order"].tolist()


def test_the_third_papers_size_is_within_the_limits(root):
    study = load_config(root / "configs/studies/lead_time.yaml")
    study |= {"replications": 1000, "periods": 2000, "sample_sizes": 0}
    contest, _ = contest_for(Settings("replicate", study))
    contest.check_work(stand_in=True)
    assert (contest.replications, contest.periods) == (1000, 2000)


@pytest.mark.filterwarnings("ignore:.*(symmetric and normalized|not having a spec)")
@pytest.mark.parametrize("settings", [LOST, CARRIED | {"lead_time_sd": 1}, POISSON | FRESH])
def test_gymnasium_accepts_the_environment(settings):
    env = environment(**settings, periods=5)
    check_env(env)
    env.reset(seed=1)
    assert [env.step(env.action_space.sample())[2] for _ in range(5)] == [False] * 4 + [True]
    with pytest.raises(InputError, match="Call reset"):
        env.step(1)


@pytest.mark.parametrize("terms", [FRESH | {"pack_size": 2, "fixed_cost": 3}, LOST])
def test_the_environment_shows_and_charges_what_replicate_does(terms):
    settings = terms | ALWAYS_TWO | {"true_mean": None, "periods": 9}

    def agent(observation):
        return np.array([observation @ np.arange(len(observation)) % 6])

    env, costs = environment(**settings), []
    observation, _ = env.reset()
    for _ in range(9):
        observation, reward, *_ = env.step(agent(observation))
        costs.append(-reward)
    assert costs == replicate(**settings, policies=agent, replications=2).by_period["cost"].tolist()


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(InputError, match=r"pip install .*\[gym\]"):
        environment(**LOST, periods=3)
