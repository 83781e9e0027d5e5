import numpy as np
import pandas as pd
import pytest

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.draws import read_numbers
from newsvendor_cli.write.tables import write_table

DRAWS = [3, 0, 12.5, 7]


@pytest.mark.parametrize(
    "text",
    [
        "3\n0\n12.5\n7\n",
        "draws\n3\n0\n12.5\n7",
        "3.000e+00\n0.000e+00\n1.250e+01\n7.000e+00",
        ",0\n0,3\n1,0\n2,12.5\n3,7",
        "chain,draw,y_rep\n1,1,3\n1,2,0\n2,1,12.5\n2,2,7",
        "rate;demand\n1,1;3\n1,2;0\n1,3;12,5\n1,4;7",
        "# model = m\n# a, b\nlp__,d\n# Adaptation terminated\n# 1.1, 0.9, 1\n"
        "-1,3\n-2,0\n-1,12.5\n-3,7\n# \n#  Elapsed Time: 0.1 seconds, or so\n",
        "# a comment\n3\n0\n# another\n12.5\n7\n",
    ],
)
def test_text(tmp_path, text):
    (path := tmp_path / "draws.csv").write_text(text)
    assert read_numbers(path).tolist() == DRAWS


@pytest.mark.parametrize("extension", [".xlsx", ".parquet", ".csv.gz"])
def test_other_formats(tmp_path, extension):
    write_table(pd.DataFrame({"x": DRAWS}), path := tmp_path / f"draws{extension}")
    assert read_numbers(path).tolist() == DRAWS


def test_numpy(tmp_path):
    np.save(path := tmp_path / "draws.npy", np.array([DRAWS]).T)
    assert read_numbers(path).tolist() == DRAWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3,4", "several columns of numbers: 'a', 'b'"),
        ("1,5\n2,5", "2 numbers in a row"),
        ("x\n1\nnan\n3", "row 3, column 'x': 'nan'"),
        ("x\nsome\nwords", "no column of numbers"),
        (np.array([{}], dtype=object), "Python objects"),
        (np.ones((2, 2)), "one column"),
        (np.array([1, np.inf]), "entry 2"),
    ],
)
def test_refusals(tmp_path, content, message):
    path = tmp_path / "draws.npy"
    path.write_text(content) if isinstance(content, str) else np.save(path, content)
    with pytest.raises(InputError, match=message):
        read_numbers(path)


def test_a_frame():
    assert read_numbers(pd.DataFrame({"d": DRAWS})).tolist() == DRAWS
