"""What a command may use while it runs: workers, and on the command line, the terminal."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from newsvendor_cli.workers import Pool


@dataclass(frozen=True)
class Context:
    """The defaults are those of a call from Python, which prints nothing and asks nothing."""

    pool: Pool
    tell: Callable[[str, Iterable[str]], None] = lambda label, remarks: None
    """Put remarks on standard error at once, labelled "Warning", "Note" or "".

    It is for what should not wait for a long computation. No remark is shown twice, so the
    result may hold the same ones.
    """
    ask: Callable[[str, Sequence[str]], str] | None = None
    """Put a question, and get one of these answers; the first is the default. With no answers
    listed, any text. None unless there is someone at a terminal."""
    as_json: bool = False
    """Whether the JSON will be printed in place of the blocks."""
