"""Configs and sales files in, tables out."""
