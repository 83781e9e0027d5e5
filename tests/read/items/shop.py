"""A made-up shop with two items, whose last week ends on Sunday 2025-03-30."""

import numpy as np
import pytest

from newsvendor_cli.errors import InputError
from tests.files.reading import catalogue

WEEKLY = "sku,2025-03-10,2025-03-17,2025-03-24\nmug,21,30,27\npot,4,9,5"
DAILY = "sku,2025-03-28,2025-03-29,2025-03-30\nmug,3,5,4\npot,1,0,2"


def read(items=None, sales=WEEKLY, command="reorder", **options):
    return catalogue(sales, command, items=items, **options)


def figures(*args, **options):
    """Each setting's values, with None for a gap."""
    columns = read(*args, **options).columns
    return {key: np.where(np.isnan(each), None, each).tolist() for key, each in columns.items()}


def warned(*args, **options):
    return " ".join(read(*args, **options).warnings)


def asked(*args, **options):
    with pytest.raises(InputError) as caught:
        read(*args, **options)
    return str(caught.value)
