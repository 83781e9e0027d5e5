"""Users' files in: `detect` guesses a mapping, and `apply` reads by it."""
