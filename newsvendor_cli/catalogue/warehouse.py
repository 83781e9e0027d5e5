"""A warehouse and its stores, as rows of a catalogue."""

import pandas as pd

from newsvendor_cli.errors import InputError, nearest, quoted


def place_column(keys: pd.DataFrame, name: str) -> str:
    """Return the column of the key that has the warehouse's name."""
    if keys.shape[1] < 2:
        raise InputError(
            f"warehouse needs a key with a place and a product, but the key is {keys.columns[0]} "
            "alone. Name both columns, as in --item store,product."
        )
    known = {column: keys[column].unique().tolist() for column in keys.columns}
    for column in sorted(known, key=lambda column: len(known[column])):
        if name.casefold() in (each.casefold() for each in known[column]):
            return column
    raise InputError(
        f"No file has the warehouse {quoted(name)}."
        f"{nearest(name, [each for some in known.values() for each in some[:1000]])} "
        "Give its stock in --items, under the key of the sales; a stock of 0 will do."
    )


def missing_rows(keys: pd.DataFrame, name: str) -> pd.DataFrame:
    """Return the warehouse's key for each product that only the stores have."""
    place = place_column(keys, name)
    own = keys[keys[place].str.casefold() == name.casefold()]
    every = pd.concat([own, keys.assign(**{place: own[place].iloc[0]})]).drop_duplicates()
    return every.iloc[len(own) :].reset_index(drop=True)
