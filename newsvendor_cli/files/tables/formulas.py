"""The apostrophe that keeps a spreadsheet from running text in a CSV file as a formula.

Text that already has apostrophes before such a sign gets one more, so that reading undoes
writing exactly.
"""

import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = r"^('*[=+\-@\t\r])"


def guard(text: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(text, _FORMULA, r"'\1", max_replacements=1)


def unguard(text: pa.Array) -> pa.Array:
    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    return pc.replace_substring_regex(text, "^'" + _FORMULA[1:], r"\1", max_replacements=1)
