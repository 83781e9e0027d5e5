"""Item files and open orders: each item's own settings, from exports as they come.

`headers` says what each column is, and `match` which item each row is about. `cells` reads the
values. `stock`, `orders`, `packs`, `status` and `currencies` heed what qualifies them, and `rows`
makes one value of an item's several rows. `values` runs those steps on one file, and `join` puts
the files together.
"""
