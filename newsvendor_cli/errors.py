"""What the package raises and warns with."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; the command exits with status 2."""


class RunError(RuntimeError):
    """Good input that could not be carried through; the command exits with status 1."""


def flag(key: str) -> str:
    """The command-line spelling of a setting."""
    return "--" + key.replace("_", "-")


def quoted(value: object, width: int = 60) -> str:
    """A user's value as a message shows it: short, and with control characters escaped."""
    text = str(value)
    return repr(text if len(text) <= width else text[: width - 1] + "…")
