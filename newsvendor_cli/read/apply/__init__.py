"""From a table and its part of a mapping to figures. Nothing here guesses."""
