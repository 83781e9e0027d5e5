"""Arithmetic on sixteen items at a time, against NumPy in double precision."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from newsvendor_cli.core import lanes
from newsvendor_cli.core.compiled import inlined, kernel
from newsvendor_cli.core.lanes import as_lanes


@inlined
def formulas(x):
    return (
        *(np.exp(x), np.exp(-x), np.expm1(-x), np.log(x), np.log1p(x), np.cbrt(x), np.tanh(-x)),
        *(np.where(x > 1, np.sqrt(x), np.square(x)), lanes.clip(3 / x, 0.5, 7)),
    )


@kernel
def apply_formulas(x, found):
    for block in range(len(x)):
        for row, value in enumerate(formulas(as_lanes(x)[block, 0])):
            as_lanes(found)[block, row] = value


def test_the_functions_are_right_to_single_precision():
    x = np.geomspace(1e-18, 30, 4001, dtype=np.float32)
    blocks = lanes.to_blocks(x[:, None])
    found = lanes.empty((len(blocks), 9))
    apply_formulas(blocks, found)
    assert_allclose(lanes.from_blocks(found, len(x)).T, formulas(x.astype(float)), rtol=3e-6)


def test_blocks_give_back_what_was_put_in():
    for items in (1, 16, 37):
        values = np.random.default_rng(items).random((5, items), np.float32)
        for laid_out in (values.T, values.T.copy(), values[::2].T):
            for order in "CF":
                found = lanes.from_blocks(lanes.to_blocks(laid_out), items, order)
                assert_array_equal(found, laid_out)
