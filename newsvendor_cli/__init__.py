"""How many should I stock, when I have little data?"""

__version__ = "0.1.0"
