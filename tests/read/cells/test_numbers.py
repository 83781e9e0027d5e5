import numpy as np
import pytest

from newsvendor_cli.errors import InputError
from newsvendor_cli.read.cells import numbers as cells_as
from newsvendor_cli.read.cells.numbers import BAD
from newsvendor_cli.read.cells.table import Table, from_cells
from newsvendor_cli.read.detect.contents import decimal_mark


def numbers(*cells, separator=";", beside=None):
    column = from_cells("qty", cells)
    others = [from_cells("price", beside)] if beside else []
    table = Table("file", (column, *others), np.arange(len(cells)), separator)
    return cells_as.numbers(column, decimal_mark(table, [column])).tolist()


@pytest.mark.parametrize(
    ("value", "texts"),
    [
        (1234.5, "1234.5|1234,5|1,234.5|1.234,50|1 234,5|1\u202f234,5|1'234.5|1.2345E3|$1,234.50"),
        (-12, "-12|−12|(12)|12-|-12.00|($12.00)|-€12|12,00- €"),
        (12, "+12|１２|12 pcs|12,-|012|12."),
        (1234567, "1,234,567|1.234.567|12,34,567"),
        (0.125, ".125|0,125|0.125"),
        (BAD, "1O|1,2,3|12 34|1..2|--3|(3|0x10|1_000|inf|#REF!|about 3|5%|3-4|1e400"),
    ],
)
def test_spellings(value, texts):
    for text in texts.split("|"):
        assert numbers(text) == [value], text


def test_one_number_settles_the_mark_for_all():
    assert numbers("1.200", "3,5") == [1200, 3.5]
    assert numbers("1.200", "3.5") == [1.2, 3.5]
    assert numbers("1.234", "7", beside=["2,55", "3"]) == [1234, 7]
    assert numbers("1,5", "2,5", "3.5") == [1.5, 2.5, BAD]


def test_habits_settle_it_where_no_number_does():
    assert numbers("1,234", "7", separator=",") == [1234, 7]
    assert numbers("1.234", "7", separator=",") == [1.234, 7]
    assert numbers("1.200", "30") == [1200, 30]
    assert numbers("1,025", "813", "766") == [1025, 813, 766]


@pytest.mark.parametrize("cells", [("1.234", "7"), ("1,200", "2,500")])
def test_otherwise_the_user_is_asked(cells):
    with pytest.raises(InputError, match="--decimal"):
        numbers(*cells)


def test_a_workbooks_own_numbers_need_no_mark():
    assert numbers(1.234, "2,5", 7) == [1.234, 2.5, 7]


def test_with_no_mark_only_a_number_that_has_one_reading_is_read():
    column = from_cells("qty", ["1,5", "2.25", "1,200", "1.234,5", "7"])
    assert cells_as.numbers(column, None).tolist() == [1.5, 2.25, BAD, 1234.5, 7]
