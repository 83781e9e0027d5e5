"""Tables in every supported format."""
