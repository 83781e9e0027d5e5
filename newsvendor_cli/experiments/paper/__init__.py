"""The paper: what it printed, what we get, and whether the two agree."""
