"""The keys of a grid, and the values that its cells give them, in words."""

import numbers

import numpy as np

from macrozoo.language import Phrase, local_number, say, spoken
from macrozoo.studies.report import Report
from macrozoo.studies.wording import MINUS

KEYS = {
    "data": Phrase("Data used"),
    "data.start": Phrase("Start of the sample"),
    "data.end": Phrase("End of the sample"),
    "identification": Phrase("Identification"),
    "model.horizon": Phrase("Horizon"),
    "model.lags": Phrase("Lags"),
    "model.method": Phrase("Method"),
    "prior.decay": Phrase("Prior's decay with the lag"),
    "prior.lag": Phrase("Prior's width for the lags"),
    "prior.national_lag": Phrase("National prior's width for the lags"),
    "prior.overall": Phrase("Prior's overall width"),
    "sampler.draws": Phrase("Draws a chain"),
    "sampler.seed": Phrase("Random seed"),
    "weights": Phrase("Spatial weights"),
}
"""The keys that grids vary most often. Any other is shown as it is typed, unless `[labels]` has it."""

METHODS = {
    "both": Phrase("pooled, checked by the SVAR"),
    "estimate": Phrase("classical"),
    "fit": Phrase("Bayesian"),
    "pooled": Phrase("pooled"),
    "svar": Phrase("SVAR"),
}
"""The values of `model.method` in the studies that have it."""


def key_in_words(report: Report, key: str) -> str:
    """Head the column of one key of the grid."""
    label = report.label(key)
    if label != key:
        return label
    if key in KEYS:
        return spoken(KEYS[key])
    return say("Setting {key}", key=key)


def choice_in_words(report: Report, key: str, value: object) -> str:
    """Write the value that a cell gives one key of the grid."""
    is_method = key == "model.method" and isinstance(value, str) and value in METHODS
    if is_method and report.label(value) == value:
        return spoken(METHODS[str(value)])
    return _value_in_words(report, value)


def _value_in_words(report: Report, value: object) -> str:
    """Write a value of the study file in full. Semicolons part the items of a list, as they may have decimal commas."""
    if isinstance(value, bool):
        return say("yes") if value else say("no")
    if isinstance(value, numbers.Real):
        digits = str(value) if isinstance(value, int) else np.format_float_positional(float(value), trim="-")
        return local_number(digits).replace("-", MINUS)
    if isinstance(value, list):
        return "; ".join(_value_in_words(report, item) for item in value) or "–"
    if not isinstance(value, dict):
        return report.label(value)
    if set(value) == {"start", "end"}:
        return say("{start} to {end}", start=str(value["start"]), end=str(value["end"]))
    if set(value) == {"start"}:
        return say("from {start}", start=str(value["start"]))
    if set(value) == {"end"}:
        return say("until {end}", end=str(value["end"]))
    parts = []
    for name, inner in value.items():
        parts.append(report.label(name) if isinstance(inner, dict) else f"{name} = {_value_in_words(report, inner)}")
    return "; ".join(parts) or "–"
