"""What a reader undoes of the writer's work."""

import pyarrow as pa
import pyarrow.compute as pc

FORMULA = r"^('*[=+\-@\t\r])"


def unguard(text: pa.Array) -> pa.Array:
    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    return pc.replace_substring_regex(text, "^'" + FORMULA[1:], r"\1", max_replacements=1)
