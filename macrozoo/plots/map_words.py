"""The fixed words of a map, and the text that each region shows under the pointer."""

import math
import re
from collections.abc import Sequence

import numpy as np

UNCERTAIN = "The sign is uncertain"
MISSING = "No value"
INSET = "Moved, and not to scale"
HOVER = "{name}: {value}"
HOVER_UNCERTAIN = "{name}: {value} (the sign is uncertain)"
HOVER_MISSING = "{name}: no value"

# Units end a label, after a comma or in brackets. Only the usual ones are known, as other words can stand there too.
_UNITS = re.compile(
    r"(?:^|[,(]\s*(?:in\s+)?|\s(?=%\s*$))"
    r"(?P<units>(?:%|p\.p\.|(?:pp|bps?|per ?cent|(?:percentage |basis |log )?points)\b)[^,()]*)\)?\s*$"
)


def hover_texts(names: Sequence[str], values: np.ndarray, uncertain: np.ndarray, label: str) -> np.ndarray:
    """Write the text of each (region, panel), all with the same decimals and with any units that `label` ends in."""
    decimals = _decimals(values)
    units = _units(label)
    texts = np.empty(values.shape, dtype=object)
    for (row, column), value in np.ndenumerate(values):
        template = HOVER_UNCERTAIN if uncertain[row, column] else HOVER
        if np.isnan(value):
            template = HOVER_MISSING
        texts[row, column] = template.format(name=names[row], value=_number(value, decimals) + units)
    return texts


def _number(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _decimals(values: np.ndarray) -> int:
    """Count the decimals that give the largest value three digits, and a typical one two if two more will do it."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not sizes.size:
        return 0
    for_largest = 2 - math.floor(math.log10(sizes.max()))
    for_typical = 1 - math.floor(math.log10(np.median(sizes)))
    return max(0, for_largest, min(for_typical, for_largest + 2))


def _units(label: str) -> str:
    """Return what follows a number: "%" for "change in income, %", " points a year" for "growth (points a year)"."""
    found = _UNITS.search(label)
    if found is None:
        return ""
    units = found["units"].strip()
    return units if units.startswith("%") else f" {units}"
