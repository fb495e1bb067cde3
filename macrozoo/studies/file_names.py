"""The names of a report's files, which may be made from the user's own text."""

import re
from collections.abc import Iterable

LONGEST = 60  # A name may have 255 bytes, and a character up to four.
RESERVED_BY_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def in_one_folder(name: str) -> str:
    """Keep a table's name as it is, apart from what would lead out of its folder."""
    return re.sub(r"[/\\\x00]", "_", str(name))


def unused(name: str, taken: Iterable[str]) -> str:
    """Reduce a name to letters, digits, `-` and `_`, and number it if it is taken in upper or in lower case."""
    stem = re.sub(r"(?:[^\w-]|_)+", "_", str(name))[:LONGEST].strip("_-") or "figure"
    lowered = {other.lower() for other in taken}
    candidate = stem
    count = 1
    while candidate.lower() in lowered or RESERVED_BY_WINDOWS.fullmatch(candidate):
        count += 1
        candidate = f"{stem}_{count}"
    return candidate
