"""Matching the states of Brazil or the US, however they are spelled.

One label cannot tell the country. PA is both Pará and Pennsylvania, and 27 is both Alagoas and Minnesota. So the
country is decided from all the labels together.
"""

from collections.abc import Iterable, Sequence

import pandas as pd

from macrozoo.data_loaders import brazil, usa
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError, listing, one_of, warn

# Brazil comes first, so it is chosen where the labels fit both countries equally well.
STATE_OF = {"brazil": brazil.state_of, "us": usa.state_of}
ADJECTIVES = {"brazil": "Brazilian", "us": "US"}

# These labels are states of only one country, yet say nothing of a table's country. The first seven are also Brazil's
# regions, and the others are usual names of columns.
WEAK_EVIDENCE = {"1", "2", "4", "5", "ne", "co", "se", "id", "nd", "pi"}
# Each country's codes skip these numbers, so a list that has one holds other numbers, such as those of rows. The last
# two show that 2000 is a year, and not the BEA's code of Alaska.
NOT_AMONG_CODES = {"brazil": {"6", "7", "8", "18", "19"}, "us": {"3", "7", "14", "43", "52", "1999", "2001"}}


def match_states(labels: Iterable[object], country: str | None = None) -> list[str]:
    """Turn the names, abbreviations or codes of Brazilian or US states into abbreviations.

    Args:
        labels: The states of one country, in any case, with or without accents. A code is IBGE's, or a FIPS code such
            as 6, ``"06"`` or ``"06000"``.
        country: ``"brazil"`` or ``"us"``. The default is the country that has all of these states. Codes that both
            countries have are read as Brazil's, with a warning.

    Returns:
        The abbreviation or postal code of each state, in the same order.

    Raises:
        InputError: A label is not a state, or the states are not all of one country.

    Examples:
        >>> import macrozoo as mz
        >>> mz.match_states(["sao paulo", 53, "rn"])
        ['SP', 'DF', 'RN']
        >>> mz.match_states(["Alaska *", 53, "06000"])
        ['AK', 'WA', 'CA']
    """
    labels = list(labels)
    readings = {name: [STATE_OF[name](label) for label in labels] for name in _allowed(country)}
    best = min(readings, key=lambda name: readings[name].count(None))
    unknown = [label for label, state in zip(labels, readings[best], strict=True) if state is None]
    if unknown:
        kind = ADJECTIVES[best]
        if country is None and len(unknown) == len(labels):
            kind = "Brazilian or US"
        raise InputError(
            f"{listing(unknown)} is not a {kind} state. Use the names, abbreviations or codes (IBGE's or FIPS) of one "
            "country's states."
        )
    if any(None not in reading and reading != readings[best] for reading in readings.values()):
        _warn_of_shared_codes(labels)
    return [state for state in readings[best] if state is not None]


def states_among(labels: Iterable[object], country: str | None = None) -> dict[object, str]:
    """Pick the labels that are states from among other places, and return the abbreviation of each."""
    labels = list(labels)
    countries = _countries_of(labels) if country is None else _allowed(country)
    readings = [_states(labels, name) for name in countries]
    if not readings[0]:
        return readings[-1]
    if readings[0] != readings[-1]:
        _warn_of_shared_codes(readings[0])
    return readings[0]


def respelled(found: pd.Index, wanted: Sequence[str]) -> pd.Index:
    """Spell the states in ``found`` as they are spelled in ``wanted``.

    Nothing changes if all the wanted labels are found as they are, if they are not all states of one country, or if
    ``found`` holds the other country's states.
    """
    if set(wanted) <= set(found):
        return found
    candidates = [name for name in STATE_OF if all(STATE_OF[name](label) for label in wanted)]
    if not candidates or _are_row_numbers(wanted):
        return found
    readings = [_respelled_as(name, found, wanted) for name in _countries_of(found) if name in candidates]
    if not readings:
        return found

    complete = [reading for reading in readings if set(wanted) <= set(reading)]
    if len(complete) > 1 and not complete[0].equals(complete[1]):
        warn(
            f"{listing(wanted)} are states of both Brazil and the US, and the labels {listing(found)} fit both. They "
            "are read as Brazil's. If they are the US's, label the states by name."
        )
    return max(readings, key=lambda reading: len(set(wanted) & set(reading)))


def _allowed(country: str | None) -> list[str]:
    if country is None:
        return list(STATE_OF)
    return [one_of(country, list(STATE_OF), "country")]


def _warn_of_shared_codes(labels: Iterable[object]) -> None:
    warn(
        f"{listing(labels)} could be states of Brazil or of the US, and are read as Brazil's. Say which with "
        'country="brazil" or country="us".'
    )


def _respelled_as(country: str, found: pd.Index, wanted: Sequence[str]) -> pd.Index:
    spelling = {STATE_OF[country](label): label for label in wanted}
    renamed = {label: spelling[state] for label, state in _states(found, country).items() if state in spelling}
    return pd.Index([renamed.get(label, label) for label in found], name=found.name)


def _countries_of(labels: Iterable[object]) -> list[str]:
    """List the country that has more of these labels as states, or both countries if they have as many."""
    labels = list(labels)
    counts = {}
    for country in STATE_OF:
        counts[country] = sum(plain(label) not in WEAK_EVIDENCE for label in _states(labels, country))
    return [country for country, count in counts.items() if count == max(counts.values())]


def _states(labels: Iterable[object], country: str) -> dict[object, str]:
    """Return the abbreviation of each label that is one of a country's states. Not every number is a state's code."""
    distinct = list(dict.fromkeys(labels))
    numbers_are_codes = NOT_AMONG_CODES[country].isdisjoint(map(plain, distinct)) and not _are_row_numbers(distinct)
    states = {}
    for label in distinct:
        state = STATE_OF[country](label)
        if state is not None and (numbers_are_codes or not plain(label).isdecimal()):
            states[label] = state
    return states


def _are_row_numbers(labels: Sequence[object]) -> bool:
    """Tell whether labels only count the rows from zero or one, as the index of a shapefile does."""
    texts = set(map(plain, labels))
    return any(texts == set(map(str, range(first, first + len(texts)))) for first in (0, 1))
