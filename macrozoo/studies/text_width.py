"""How wide text is, in ems of DejaVu Sans. That is Matplotlib's font, and as wide as any that a browser will choose."""

import functools
import unicodedata


@functools.cache
def _of_character(character: str) -> float:
    if character in "mwMW%@" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if character in "+<=>−×∞&#":
        return 0.84
    if character in " .,:;'!|()[]/-fijlrtIJ":
        return 0.39
    if character.isupper():
        return 0.77
    return 0.64


def of(text: str) -> float:
    """Estimate the width of a line, erring on the wide side."""
    return sum(map(_of_character, text))


def of_longest_word(text: str) -> float:
    """Estimate the least width to which a text can be wrapped at its spaces."""
    return max(map(of, text.split()), default=0.0)


def wrapped(text: str, width: float, most_lines: int) -> str:
    """Break a text at its spaces into lines of this width. What does not fit gives way to an ellipsis."""
    lines: list[str] = []
    for word in text.split():
        has_room = bool(lines) and of(f"{lines[-1]} {word}") <= width
        if has_room or len(lines) == most_lines:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(_cut(line, width) for line in lines)


def _cut(line: str, width: float) -> str:
    if of(line) <= width:
        return line
    while line and of(f"{line}…") > width:
        line = line[:-1]
    return f"{line.rstrip()}…"
