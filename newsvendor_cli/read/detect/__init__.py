"""From a table to its part of a mapping. All the guessing is here, and all the vocabulary."""
