"""Which items are alike: by their groups, by the parts of their keys, or by `like`."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from newsvendor_cli.core.arrays import Ints
from newsvendor_cli.core.panel import Panel
from newsvendor_cli.errors import InputError, quoted

_JOINT = r"[-_/|:;,.@ ]"


def codes(columns: Iterable[pd.Series]) -> Ints | None:
    """A column of codes for each column of text, in the order of the texts; -1 for a blank."""
    coded = [pd.factorize(column.where(column != ""), sort=True)[0] for column in columns]
    return np.column_stack(coded) if coded else None


def key_parts(keys: pd.DataFrame, *, daily: bool) -> list[pd.Series]:
    """The parts of the key, any of which may name a store.

    They are its columns. In daily sales, a lone key such as `S01_bread` has a head and a tail.
    """
    if keys.shape[1] > 1:
        return [keys[name] for name in keys.columns]
    key = keys.iloc[:, 0]
    if not daily or not key.str.contains(_JOINT).all():
        return []
    return [key.str.replace(rest, "", regex=True) for rest in (f"{_JOINT}.*", f".*{_JOINT}")]


def like_rows(keys: pd.DataFrame, like: pd.Series, *, ignore_case: bool) -> Ints:
    """The row that each item's `like` names, or -1 where it is blank.

    It is a whole key joined by commas, or one part of it: a product in the same store, say.
    """

    def names(frame: pd.DataFrame) -> pd.Series:
        return fold(frame.iloc[:, 0].str.cat([frame[name] for name in frame.columns[1:]], ","))

    def fold(texts: pd.Series) -> pd.Series:
        return texts.str.casefold() if ignore_case else texts

    asked = np.flatnonzero(like != "")
    own, wanted = keys.iloc[asked], like.iloc[asked].set_axis(keys.index[asked])
    known = pd.Series(np.arange(len(keys)), names(keys))
    known = known[~known.index.duplicated()]
    found = fold(wanted).map(known)
    for column in reversed(keys.columns):
        found = found.fillna(names(own.assign(**{column: wanted})).map(known))
    if found.isna().any():
        row = int(found.isna().argmax())
        raise InputError(
            f"The item {quoted(','.join(own.iloc[row]))} is like {quoted(wanted.iloc[row])}, but "
            "there is no such item. Give a code of the sales file, or leave like blank."
        )
    rows = np.full(len(keys), -1)
    rows[asked] = found
    return np.where(rows == np.arange(len(keys)), -1, rows)


def lookalikes(panel: Panel, rows: Ints) -> Panel:
    """These rows of the panel, with no sales where the row is -1.

    The periods after a discontinued item's last sale are left blank too, since they say nothing
    about the demand for its successor.
    """
    like = replace(panel, purchases=None).rows(np.where(rows < 0, np.arange(len(rows)), rows))
    none = (rows < 0)[:, None]
    if like.uplift is not None:
        sells_later = np.logical_or.accumulate(like.sales[:, ::-1] > 0, axis=1)[:, ::-1]
        none = none | ((like.uplift == 0)[:, None] & ~sells_later)
    sold_out = None if like.sold_out is None else like.sold_out & ~none
    return replace(like, sales=np.where(none, np.nan, like.sales), sold_out=sold_out)
