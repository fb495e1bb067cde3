"""Read the neighbours of each region from a GAL file, with libpysal.

After a header, each region has two lines: its label and its count of neighbours, and then their labels.
"""

import contextlib
import itertools
import tempfile
import warnings
from pathlib import Path
from urllib.parse import quote, unquote

import pandas as pd

from macrozoo.data_loaders.reading.files import cells
from macrozoo.errors import InputError


def read_gal(path: Path) -> pd.DataFrame:
    """Return a matrix, region × neighbour, of ones and zeros. The labels stay text, so "01" keeps its zero."""
    try:
        text, _ = cells.decode(cells.read_bytes(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error

    damaged = InputError(f"{path} is not a whole GAL file: its counts and its labels disagree.")
    try:
        lines = _standard_lines(text)
        neighbours = _read_neighbours(lines)
    except KeyError as error:
        label = unquote(error.args[0])
        raise InputError(f"{path} names {label!r} as a neighbour, but has no entry for it. Add one.") from error
    except (ValueError, IndexError) as error:
        raise damaged from error
    if not _accounts_for_every_word(neighbours, lines[1:]):
        raise damaged

    regions = pd.Index(list(neighbours))
    rows = [regions.isin(others) for others in neighbours.values()]
    return pd.DataFrame(rows, index=regions, columns=regions, dtype=float)


def _standard_lines(text: str) -> list[list[str]]:
    """The words of each line as libpysal needs them, however the file wraps its lists or spaces its lines."""
    header, *body = (line.split() for line in text.splitlines() if line.strip())
    words = itertools.chain.from_iterable(body)
    lines = [header]
    for region in words:
        count = next(words, "")
        lines.append([region, count])
        lines.append(list(itertools.islice(words, int(count))))
    return lines


def _read_neighbours(lines: list[list[str]]) -> dict[str, list[str]]:
    """Parse the lines with ``libpysal.io``. The other reader, in ``libpysal.graph``, would turn "01" into 1."""
    import libpysal

    # libpysal opens a file in the system's encoding, so it gets a copy in which accents are escaped as ASCII.
    escaped = "\n".join(" ".join(map(quote, words)) for words in lines)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The model names any islands, in a warning of its own.
        copy = Path(folder, "weights.gal")
        copy.write_text(escaped, "ascii")
        with contextlib.closing(libpysal.io.open(str(copy))) as file:
            weights = file.read()
    return {unquote(region): list(map(unquote, weights.neighbors[region])) for region in weights.id_order}


def _accounts_for_every_word(neighbours: dict[str, list[str]], body: list[list[str]]) -> bool:
    """Compare what was read with the file. libpysal neither checks the counts nor looks past the last region."""
    words_read = []
    for region, others in neighbours.items():
        words_read += [region, str(len(others)), *others]
    return words_read == [word for words in body for word in words]
