from pathlib import Path

import pytest

PLAIN = "arrivals: 20\nelapsed: 10\nhorizon: 15\nunit_profit: 9\nunit_loss: 1\n"

SPELLINGS = {
    "exponent": PLAIN.replace("20", "2e1").encode(),
    "leading zero": PLAIN.replace("20", "020").encode(),
    "BOM and CRLF": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "Windows comment": ("# Käse\n" + PLAIN).encode("cp1252"),
    "case and dashes": PLAIN.upper().replace("_", "-").encode(),
    "tabs": PLAIN.replace(": ", ":\t").encode(),
    "quotes and a blank": f"---\n{PLAIN.replace('15', repr('15'))}fixed_cost:\n...".encode(),
    **{f"YAML{v}": f"%YAML{v}\n---\n{PLAIN}".encode() for v in (" 1.0", ":1.0", " 1.1", " 1.3")},
    "a run's record": ("run:\n  files: [a, {horizon: 2}]\n  seed: 1\n" + PLAIN).encode(),
    "an alias": (PLAIN.replace(" 1\n", " &one 1\n") + "pack_size: *one").encode(),
    "nulls and a last rule": (PLAIN + "fixed_cost: null\nmin_order: ~\n---\n").encode(),
    "JSON": b'{"arrivals":20,"elapsed":10,"horizon":15,"unit_profit":9,"unit_loss":1}',
    "another command's key": (PLAIN + "draws:\n  - 5\n  - 6").encode(),
}


@pytest.mark.parametrize("data", SPELLINGS.values(), ids=SPELLINGS)
def test_configs_read_as_people_type_them(run, data):
    Path("c.yaml").write_bytes(data)
    assert run.json("solve c.yaml")["expected_profit"] == pytest.approx(253.3824053065713)


def test_a_flag_overrides_the_config(run, worked):
    assert run.json("solve", worked, "--horizon 30")["mean_demand"] == 60


FAULTS = {
    "a typo": (PLAIN + "horizn: 3", "Did you mean horizon"),
    "a duplicate": (PLAIN + "Unit-Profit: 3", "unit_profit is a duplicate"),
    "the same key twice": (PLAIN + "horizon: 3", "line 6 is not valid YAML: found duplicate key"),
    "broken": ("sales: [1, 2", "not valid YAML"),
    "a list": ("- 1\n- 2", "key: value"),
    "no colons": ("arrivals = 20", "key: value"),
    "two documents": (f"{PLAIN}---\n{PLAIN}", "key: value"),
    "nested": ("horizon:\n  days: 3", "horizon is nested"),
    "deep": ("sales: " + "[" * 50_000, "nested too deeply"),
    "a deep record": ("run: " + "[" * 50_000, "nested too deeply"),
    "a list of aliases": ("sales: &a [1, 2]\nvalues: [*a, *a]", "values is nested"),
    "an object": (
        PLAIN.replace("15", "!!python/object/apply:abs [-15]"),
        "horizon must be one number",
    ),
    "code": ("sampler: model.py:draw", "--sampler"),
    "a list for a number": (PLAIN.replace("15", "[1, 2]"), "horizon must be one number"),
    "yes for a number": (PLAIN.replace("15", "true"), "horizon"),
    "infinity": (PLAIN.replace("15", ".inf"), "horizon"),
    "binary": ("\0\1\2", "not valid YAML"),
    "no such character": ('model: "\\UFFFFFFFF"', "not valid YAML"),
    "too large": ("#" * 2**20 + "\n", "1 MiB"),
}


@pytest.mark.parametrize(("text", "named"), FAULTS.values(), ids=FAULTS)
def test_a_bad_config_is_named(run, text, named):
    Path("c.yaml").write_text(text)
    assert named in run.refusal("solve c.yaml")
