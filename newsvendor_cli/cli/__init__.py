"""The commands and their options; no mathematics."""
