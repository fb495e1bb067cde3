"""The fixed words of a map, and the text that each region shows under the pointer."""

import math
import re
from collections.abc import Sequence

import numpy as np

from macrozoo.language import Phrase, local_number, say

UNCERTAIN = Phrase("The sign is uncertain")
MISSING = Phrase("No value")
INSET = Phrase("Moved, and not to scale")

# Units end a label, after a comma or in brackets. Only the usual ones are known, as other words can stand there too.
_UNITS = re.compile(
    r"(?:^|[,(]\s*(?:(?:in|em)\s+)?|\s(?=%\s*$))"
    r"(?P<units>(?:%|p\.p\.|(?:pp|bps?|per ?cent|(?:percentage |basis |log )?points|pb|por cento|pontos)\b)"
    r"[^,()]*)\)?\s*$"
)


def hover_texts(names: Sequence[str], values: np.ndarray, uncertain: np.ndarray, label: str) -> np.ndarray:
    """Write the text of each (region, panel), all with the same decimals and with any units that `label` ends in."""
    decimals = _decimals(values)
    units = _units(label)
    texts = np.empty(values.shape, dtype=object)
    for (row, column), value in np.ndenumerate(values):
        amount = _number(value, decimals) + units
        if np.isnan(value):
            texts[row, column] = say("{name}: no value", name=names[row])
        elif uncertain[row, column]:
            texts[row, column] = say("{name}: {amount} (the sign is uncertain)", name=names[row], amount=amount)
        else:
            texts[row, column] = f"{names[row]}: {amount}"
    return texts


def _number(value: float, decimals: int) -> str:
    return local_number(f"{value:z,.{decimals}f}").replace("-", "\N{MINUS SIGN}")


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
