import inspect
import re
import typing

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import newsvendor_cli
from newsvendor_cli import InputError, solve
from newsvendor_cli.settings import Settings
from newsvendor_cli.settings.commands import COMMANDS, DECLARED

WORKED = {"arrivals": 20, "elapsed": 10, "horizon": 15, "unit_profit": 9, "unit_loss": 1}


def test_one_item_gives_plain_numbers_and_a_batch_gives_arrays():
    one = solve(**WORKED)
    assert (type(one.order), type(one.expected_profit)) == (int, float)
    batch = solve(**WORKED | {"unit_profit": np.array([9, 1000])})
    assert batch.order.tolist() == [41, 62]
    assert batch.mean_demand.tolist() == [30, 30]
    assert solve(**WORKED | {"arrivals": np.int64(20), "elapsed": np.array(10.0)}).order == 41


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"horizn": 3}, "Did you mean horizon"),
        ({"elapsed": np.array([1, np.nan])}, r"elapsed\[1\]"),
        ({"elapsed": np.ones(2), "horizon": np.ones(3)}, "horizon has 3"),
        ({"elapsed": np.ones((2, 2))}, "flat array"),
        ({"unit_loss": np.array([1, 0])}, "for item 1"),
        ({"plot": "a.png"}, "command line"),
    ],
)
def test_bad_keywords_are_named(change, named):
    with pytest.raises(InputError, match=named):
        solve(**WORKED | change)


def test_every_public_name_loads():
    assert all(callable(getattr(newsvendor_cli, name)) for name in newsvendor_cli.__all__)


@pytest.mark.parametrize("command", COMMANDS)
def test_types_signature_help_and_flags_agree(command):
    function = getattr(newsvendor_cli, command)
    annotations = (typing.get_overloads(function) or [function])[0].__annotations__
    (typed,) = (each for each in annotations.values() if typing.get_origin(each) is typing.Unpack)
    (keywords,) = typing.get_args(typed)
    keys = list((typing.get_origin(keywords) or keywords).__annotations__)
    parameters = inspect.signature(function).parameters.values()
    assert keys == [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    assert keys == [key for key in COMMANDS[command] if key not in DECLARED[command].outputs]
    assert all(f"\n    {key}: " in function.__doc__ for key in keys)


@pytest.mark.parametrize("command", COMMANDS)
def test_get_agrees_with_indexing(command):
    settings = Settings(command, {})
    assert all(settings.get(key) == settings[key] for key in COMMANDS[command])


def test_mypy_checks_a_caller(tmp_path, root, monkeypatch):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(root)
    (script := tmp_path / "caller.py").write_text(
        "from newsvendor_cli import plan, solve\n"
        "order: float = solve(mean=3, price=2, cost=1).order\n"
        "solve(mean=[3, 4], price=2, cost=1).order.sum()\n"
        "solve(maen=3)\n"
        "plan('sales.csv', horizon='four')\n"
        "solve(mean=3).oder\n"
    )
    report = api.run([str(script)])[0]
    assert set(re.findall(r"caller.py:(\d+): error", report)) == {"4", "5", "6"}


def test_mypy_knows_each_setting_from_its_declaration(tmp_path, root, monkeypatch):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(root)
    (script := tmp_path / "reader.py").write_text(
        "from newsvendor_cli.settings import Settings\n"
        "def read(settings: Settings) -> None:\n"
        "    seed: int = settings['seed']\n"
        "    kept: tuple[str, ...] = settings.get('keep', ())\n"
        "    budget: float = settings['budget']\n"
        "    model: int = settings['model']\n"
        "    settings['horizn']\n"
    )
    report = api.run([str(script)])[0]
    assert set(re.findall(r"reader.py:(\d+): error", report)) == {"5", "6", "7"}


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.mark.parametrize("workers", [1, 2])
def test_blas_has_one_thread_during_a_call_and_its_own_after(workers, monkeypatch):
    def sampler(rng, count):
        import threadpoolctl

        pools = threadpoolctl.threadpool_info()
        return np.full(count, max(p["num_threads"] for p in pools if p["user_api"] == "blas"))

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    solve(**WORKED)  # loads SciPy's BLAS
    with threadpool_limits(2, "blas"):
        found = newsvendor_cli.simulate(
            sampler=sampler, draws=600_000, workers=workers, service_level=0.999
        )
        assert (found.solution.order, threads()) == (1, {2})
