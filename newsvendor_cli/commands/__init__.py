"""One module for each command, behind both its function and its flags."""
