"""Replications, posterior sampling runs and the claims of the paper."""
