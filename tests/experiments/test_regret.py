"""`replicate` with a truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from newsvendor_cli import InputError, replicate, solve

MONEY = {"unit_profit": 9, "unit_loss": 1}
FLAGS = "--unit-profit 9 --unit-loss 1 --replications 50 --sample-sizes 3,8"
TRUTHS = {
    "poisson": {},
    "exponential": {},
    **{name: {"true_sd": 10} for name in ("negative-binomial", "normal", "lognormal", "gamma")},
    "uniform": {"true_sd": 10},
}


def regret(**settings):
    return replicate(**MONEY | {"true_mean": 30, "sample_sizes": [5]} | settings).regret


def histories(**settings):
    """What a policy is shown, and the run."""
    seen = []

    def spy(*history):
        seen.append(history)
        return 1

    policies = [spy, *settings.pop("policies", ())]
    run = replicate(**MONEY | settings, policies=policies, save_replications=True)
    return np.array(seen), run


def test_exponential_regrets_have_their_closed_forms():
    exact = {
        "classical": [34.8220, 15.1428, 3.9326],
        "bayesian": [60.6591, 18.6564, 4.1335],
        "operational": [34.8216, 15.1263, 3.9294],
        "saa": [45.9224, 19.4224, 6.7118],
    }
    table = regret(
        truth="exponential",
        model="exponential",
        policies=list(exact),
        sample_sizes=[2, 5, 20],
        replications=20_000,
    )
    expected = np.transpose(list(exact.values())).ravel()
    assert (abs(table["regret"] - expected) < 4 * table["regret_se"]).all()
    assert (table["regret_se"] < 0.02 * expected).all()


@pytest.mark.parametrize("horizon", [1, 4])
def test_bayes_serves_exactly_alpha_under_a_normal_truth(horizon):
    table = regret(
        truth="normal",
        true_sd=15,
        model="normal",
        sample_sizes=[3, 10],
        replications=20_000,
        horizon=horizon,
    )
    bayes, classical = (table[table["policy"] == name] for name in ("bayesian", "classical"))
    assert (abs(bayes["service"] - 0.9) < 4 * bayes["service_se"]).all()
    assert (classical["service"] < 0.87).all()


def test_nothing_beats_bayes_when_the_truth_comes_from_its_prior():
    prior = {"true_mean_sd": 6, "prior_mean": 30, "prior_sd": 6}
    policies = "bayesian,classical,saa,scarf,operational,normal"
    table = regret(truth="poisson", **prior, policies=policies, replications=20_000)
    assert (table["gap"][1:] < -3 * table["gap_se"][1:]).all()
    assert table["claimed_profit"][0] == pytest.approx(table["profit"][0], abs=1)
    assert table["claimed_service"][0] == pytest.approx(table["service"][0], abs=2e-3)


def test_each_order_and_its_figures_against_brute_force():
    policies = ["bayesian", "saa", "scarf", "adaptive"]
    seen, run = histories(
        truth="poisson",
        true_mean=6,
        sample_sizes=[12],
        replications=6,
        policies=policies,
        horizon=2,
    )
    sales, demands = seen[:, 0], np.arange(100)
    sums = sales[:, 1:] + sales[:, :-1]
    expected = {
        "bayesian": stats.nbinom.ppf(0.9, sales.sum(axis=1), 12 / 14),
        "saa": np.quantile(sums, 0.9, axis=1, method="inverted_cdf"),
        "scarf": 2 * sales.mean(axis=1) + 2**0.5 * sales.std(axis=1, ddof=1) / 2 * (3 - 1 / 3),
        "adaptive": [solve(sales=x, model="adaptive", horizon=2, **MONEY).order for x in sales],
    }

    def profit(orders):
        each = 9 * orders[:, None] - 10 * np.maximum(orders[:, None] - demands, 0)
        return each @ stats.poisson.pmf(demands, 12)

    for name, orders in expected.items():
        rows = run.replications.query("policy == @name")
        assert rows["order"].to_numpy() == pytest.approx(orders)
        earned, row = profit(np.array(orders)), run.regret.set_index("policy").loc[name]
        assert row["regret"] == pytest.approx(profit(demands).max() - earned.mean())
        assert row["gap"] == pytest.approx((earned - profit(np.ones(6))).mean())
        assert row["gap_se"] == pytest.approx(stats.sem(earned))
        assert row["service"] == pytest.approx(stats.poisson.cdf(orders, 12).mean())


@pytest.mark.parametrize("truth", TRUTHS)
def test_every_truth_has_its_moments_and_can_move(truth):
    settings = {"truth": truth, "true_mean": 30, "replications": 4000, **TRUTHS[truth]}
    sales = histories(**settings, sample_sizes=[5])[0]
    sd = {"poisson": 30**0.5, "exponential": 30}.get(truth, 10)
    assert (sales.mean(), sales.std()) == pytest.approx((30, sd), rel=0.04)
    sales = histories(**settings, sample_sizes=[2], true_mean_sd=20)[0][:, 0]
    assert np.cov(sales.T)[0, 1] == pytest.approx(400, rel=0.25)
    moving = regret(**settings, true_mean_sd=60, true_drift=0.5, policies="saa,scarf,normal")
    assert (moving["regret"] > 0).all()


def test_the_log_of_the_mean_takes_steps_and_the_next_is_judged():
    certain = {"truth": "normal", "true_mean": 30, "true_sd": 0, "true_drift": 0.1}
    seen, run = histories(**certain, sample_sizes=[4], replications=5000)
    assert np.diff(np.log(seen[:, 0])).std(axis=0) == pytest.approx([0.1] * 3, rel=0.05)
    coming = (run.replications["regret"] + run.replications["profit"]) / 9
    assert np.log(coming / seen[:, 0, -1]).std() == pytest.approx(0.1, rel=0.05)


def test_stock_outs_are_shown_and_ignoring_them_costs():
    censored = {"truth": "poisson", "true_mean": 10, "censor_at": 10, "replications": 300}
    seen, run = histories(**censored, sample_sizes=[30], policies=["bayesian", "naive"])
    assert seen[:, 0].max() == 10 and (seen[:, 1] == (seen[:, 0] == 10)).all()
    assert run.regret["regret"][2] > 2 * run.regret["regret"][1]
    few = replicate(**censored, **MONEY, sample_sizes=[1])
    assert few.regret["unanswered"][0] == pytest.approx(stats.poisson.sf(9, 10), abs=0.1)
    assert "bayesian has no answer" in few.notes[0]


def test_results_depend_on_neither_workers_nor_the_rest_of_the_run():
    table = {"truth": "table", "true_values": [0, 5, 20], "true_probabilities": [0.2, 0.5, 0.3]}
    settings = table | {"true_mean": None, "replications": 9000}
    alone = regret(**settings, policies="scarf")
    among = regret(**settings, policies="scarf,saa", sample_sizes=[5, 9], workers=2)
    pd.testing.assert_frame_equal(alone, among[:1], check_exact=True)


@pytest.mark.parametrize("replications", [9000, 30_000, 50_000])
def test_a_constant_order_is_its_own_mean_over_several_blocks(replications):
    table = regret(truth="poisson", policies="base-stock:31", replications=replications)
    assert table["order"][0] == 31


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"truth": "poisson", "censor_at": 9, "policies": "bayesian,saa"}, "saa.*sold-out"),
        ({"truth": "poisson", "censor_at": 999, "policies": "normal"}, "policy normal.*sold_out"),
        ({"truth": "poisson", "censor_at": 9, "policies": lambda x: 1}, "function.*sold_out"),
        ({"truth": "poisson", "censor_at": 9.5}, "censor_at must be whole"),
        ({"truth": "exponential", "policies": "classical"}, "classical.*fractional"),
        ({"truth": "exponential", "censor_at": 9}, "bayesian.*fractional"),
        ({"truth": "exponential", "policies": "negative-binomial"}, "binomial.*fractional"),
        ({"truth": "poisson", "policies": "scarf", "sample_sizes": [9, 1]}, "scarf.*two periods"),
        ({"truth": "poisson", "model": "normal", "sample_sizes": [1]}, "bayesian.*two periods"),
        ({"truth": "poisson", "policies": "saa", "horizon": 6}, "saa.*horizon"),
        ({"truth": "poisson", "policies": "compound"}, "policy compound"),
        ({"truth": "poisson", "model": "empirical"}, "no posterior"),
        ({"truth": "poisson", "policies": lambda x: x}, "one order"),
        ({"truth": "poisson", "unit_loss": 0}, "leftovers cost nothing"),
        ({"truth": "gamma"}, "truth gamma needs true_sd"),
        ({"truth": "poisson", "exact": True}, "exact and truth"),
        ({}, "true_mean needs truth"),
    ],
)
def test_refused_before_the_run(settings, named):
    with pytest.raises(InputError, match=named):
        regret(**settings, replications=10**6)


def test_the_command_writes_and_sweeps(run):
    run(f"replicate --truth poisson --true-mean 4 {FLAGS} --out one")
    assert ",".join(pd.read_csv("one/regret.csv")).startswith(
        "n,policy,regret,regret_se,profit,service,claimed_profit,claimed_service,gap,gap_se"
    )
    run(f"replicate --truth poisson {FLAGS} --sweep true_mean=4,9 --out many")
    swept = pd.read_csv("many/sweep.csv")
    pd.testing.assert_frame_equal(swept.iloc[:4, 1:], pd.read_csv("one/regret.csv"))


def test_a_model_without_a_truth_is_said_to_be_unused(run):
    first = run(f"replicate --model exponential {FLAGS}").stdout.splitlines()[0]
    assert "Poisson experiment" in first and "truth" in first


def test_table_1_has_a_paired_error():
    result = replicate(**MONEY, horizon=15, sample_sizes=[20])
    gap = result.replications.eval("bayesian_true_profit - classical_true_profit")
    row = result.table.iloc[0]
    assert [row["true_profit_gap"], row["true_profit_gap_se"]] == pytest.approx(
        [gap.mean(), stats.sem(gap)]
    )


def test_the_committed_studies_are_current(run, root):
    for config in (root / "configs" / "studies").iterdir():
        kept = pd.read_csv(root / "results" / "studies" / config.stem / "regret.csv")
        count = 4 if config.stem == "lead_time" else 100  # its orders are dear
        now = run.json("replicate", config, f"--replications {count} --seed 1")["regret"]
        now = pd.DataFrame(now)
        assert now[["n", "policy"]].equals(kept[["n", "policy"]])
        assert (
            abs(now["regret"] - kept["regret"]) <= 5 * now["regret_se"] + 0.3 * kept["regret"]
        ).all()
