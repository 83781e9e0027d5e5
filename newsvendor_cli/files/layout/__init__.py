"""What is left of the earlier reader, for the files beside the sales."""
