"""Orders that depend on each other: one budget or fill rate, and suppliers' minimums.

| Module | Job |
| --- | --- |
| `offer` | what a chunk of rows must say about its orders to take part |
| `problem` | the most gain within one limit |
| `relaxation` | the multipliers, which give a good order and a bound on the best |
| `repair` | a better order near that one, by dynamic programming |
| `search` | `allocate`, which runs the two |
"""
