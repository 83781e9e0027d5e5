"""Item codes: filling their gaps, telling them apart, and matching them between files."""

from collections.abc import Sequence

import numpy as np

from newsvendor_cli.core.arrays import Mask
from newsvendor_cli.files.layout.names import PRODUCT_ROLES, role
from newsvendor_cli.files.tables.column import UNCALCULATED, Column
from newsvendor_cli.read.apply.keys import Keys as Keys
from newsvendor_cli.read.apply.keys import excluded as excluded
from newsvendor_cli.read.apply.keys import find_keys as find_keys
from newsvendor_cli.read.apply.keys import in_one_spelling as in_one_spelling
from newsvendor_cli.read.apply.keys import one_item as one_item
from newsvendor_cli.read.apply.keys import read_keys as read_keys
from newsvendor_cli.read.apply.keys import shown as shown


def nameless(keys: Sequence[Column]) -> tuple[Column, Mask]:
    """The product's column, and the rows that name no item: a store or a size alone is none."""
    products = [key for key in keys if role(key.name) in PRODUCT_ROLES] or keys
    broken = [key.matches(rf"^({UNCALCULATED}|#REF!|#VALUE!|#NAME\?)$") for key in products]
    return products[-1], np.all([key.blank for key in products], axis=0) | np.any(broken, axis=0)
