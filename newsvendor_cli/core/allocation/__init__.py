"""Orders that depend on each other: one budget, one fill rate, and suppliers' minimums.

| Module | Job |
| --- | --- |
| `offer` | what a chunk of rows must say about its orders to take part |
| `goal`, `problem` | every aim, as one problem: the most gain within one limit |
| `responses`, `options` | each row's best order at a given charge, and the table of those tried |
| `multipliers`, `minimums` | the prices at which the rows keep to the limit and the minimums |
| `relaxation` | those two in turn, which gives a good order and a bound on the best |
| `repair`, `knapsack` | a better order near that one, by dynamic programming |
| `search` | `allocate`, which runs it all |
| `curve` | what other budgets would buy |
| `reach` | what would bring in a supplier that the budget leaves out |
"""
