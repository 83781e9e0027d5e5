"""Tables, records and other files out, all together or not at all."""
