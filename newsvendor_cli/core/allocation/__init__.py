"""Orders that depend on each other: one budget or fill rate, and suppliers' minimums.

Each chunk of rows makes an `offer`. Together they are one `problem`, which `search` solves.
"""
