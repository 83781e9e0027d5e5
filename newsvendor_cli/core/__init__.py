"""Arrays in, arrays out: evidence, then a demand distribution, then a decision."""
