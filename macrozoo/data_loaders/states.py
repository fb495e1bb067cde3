"""Matching the states of Brazil or the US, however they are spelled.

One label cannot tell the country. PA is both Pará and Pennsylvania, and 27 is both Alagoas and Minnesota. So labels are
Brazil's unless together they show the US, which they do in either of two ways:

1. More of them can only be US states ("Texas", "TX", "06", "06000") than can only be Brazilian. Bare numbers, such as
   36, do not count here.
2. Ten or more are bare numbers that only FIPS has, and none is a number that FIPS skips.
"""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from macrozoo.data_loaders import brazil, usa
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError, listing, one_of, warn
from macrozoo.language import say

STATE_OF = {"brazil": brazil.state_of, "us": usa.state_of}
ADJECTIVES = {"brazil": "Brazilian", "us": "US"}

BARE_NUMBER = re.compile(r"[1-9]\d{0,3}")
MANY_CODES = 10
SKIPPED_BY_FIPS = {3, 7, 14, 43, 52}
YEARS = range(1900, 2100)
# In a table that holds more than states, these may be Brazil's regions or usual names of columns.
OTHER_MEANINGS = {"ne", "co", "se", "id", "nd", "pi"}


def match_states(labels: Iterable[object], country: str | None = None) -> list[str]:
    """Turn the names, abbreviations or codes of Brazilian or US states into abbreviations.

    Args:
        labels: The states of one country, in any case, with or without accents. A code is IBGE's, or a FIPS code such
            as 6, ``"06"`` or ``"06000"``.
        country: ``"brazil"`` or ``"us"``. The default is Brazil, unless names, postal codes, codes such as ``"06"``, or
            ten bare numbers that only FIPS has show the US. Codes that fit both countries give a warning.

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
    if isinstance(labels, str | bytes) or not isinstance(labels, Iterable):
        raise InputError(f'Give the states as a list, such as ["CA", "NY"], not {labels!r}.')
    labels = list(labels)
    known = _country_shown(labels) if country is None else one_of(country, list(STATE_OF), "country")
    chosen = known or "brazil"
    states = [STATE_OF[chosen](label) for label in labels]
    us_states = [usa.state_of(label) for label in labels]
    could_be_us = known is None and None not in us_states

    unknown = [label for label, state in zip(labels, states, strict=True) if state is None]
    if unknown:
        advice = "Use the names, abbreviations or codes (IBGE's or FIPS) of one country's states."
        if could_be_us:
            advice = 'If these are FIPS codes, give country="us".'
        raise InputError(f"{listing(unknown)} is not a {ADJECTIVES[chosen]} state. {advice}")
    if could_be_us and us_states != states:
        _warn_of_shared_codes(labels)
    return [state for state in states if state is not None]


def states_among(labels: Iterable[object], country: str | None = None) -> dict[object, str]:
    """Pick the labels that are states from among other places, and return the abbreviation of each."""
    labels = list(labels)
    if country is not None:
        state_of = STATE_OF[one_of(country, list(STATE_OF), "country")]
        return {label: state for label in labels if (state := state_of(label))}
    shown = _country_of_table(labels)
    states = _states(labels, shown or "brazil")
    us_states = _states(labels, "us")
    if (
        shown is None
        and any(us_states.get(label) != states[label] for label in states)
        and set(states) <= set(us_states)
    ):
        _warn_of_shared_codes(states)
    return states


def respelled(found: pd.Index, wanted: Sequence[str]) -> pd.Index:
    """Spell the states in ``found`` as they are spelled in ``wanted``.

    Wanted labels that can only be Brazilian decide the country. Otherwise it is the one that ``found`` shows, or else
    the one that ``wanted`` shows, or else Brazil. Nothing changes if all the wanted labels are found as they are, or if
    they are not all states of that country.
    """
    if set(wanted) <= set(found) or _are_row_numbers(wanted):
        return found
    if not all(map(usa.state_of, wanted)):
        return _respelled_as("brazil", found, wanted)
    shown = _country_of_table(found) or _country_shown(wanted)
    if shown is not None:
        return _respelled_as(shown, found, wanted)

    as_brazil = _respelled_as("brazil", found, wanted)
    as_us = _respelled_as("us", found, wanted)
    if set(wanted) <= set(as_brazil) & set(as_us) and not as_brazil.equals(as_us):
        warn(
            say(
                "{names} are states of both Brazil and the US, and the labels {labels} fit both. They are read as "
                "Brazil's. If they are the US's, label the states by name.",
                names=listing(wanted),
                labels=listing(found),
            )
        )
    return as_brazil


def _country_shown(labels: Iterable[object]) -> str | None:
    """Return the country that the labels show, by the rule in this module's docstring, or None if they show neither."""
    texts = set(map(plain, labels))
    only_us = {text for text in texts if usa.state_of(text) and not brazil.state_of(text)}
    only_brazil = {text for text in texts if brazil.state_of(text) and not usa.state_of(text)}
    bare_numbers = set(filter(BARE_NUMBER.fullmatch, texts))

    lead_of_us = len(only_us - bare_numbers) - len(only_brazil - bare_numbers)
    if lead_of_us != 0:
        return "us" if lead_of_us > 0 else "brazil"
    if len(only_us & bare_numbers) >= MANY_CODES and _could_be_fips(texts):
        return "us"
    return None


def _country_of_table(labels: Iterable[object]) -> str | None:
    """Do as `_country_shown` for labels that need not all be states."""
    return _country_shown(label for label in labels if plain(label) not in OTHER_MEANINGS)


def _warn_of_shared_codes(labels: Iterable[object]) -> None:
    warn(
        say(
            "{names} could be states of Brazil or of the US, and are read as Brazil's. Say which with "
            'country="brazil" or country="us".',
            names=listing(labels),
        )
    )


def _respelled_as(country: str, found: pd.Index, wanted: Sequence[str]) -> pd.Index:
    spelling = {STATE_OF[country](label): label for label in wanted}
    if None in spelling:
        return found
    renamed = {label: spelling[state] for label, state in _states(found, country).items() if state in spelling}
    return pd.Index([renamed.get(label, label) for label in found], name=found.name)


def _could_be_fips(labels: Iterable[object]) -> bool:
    """Tell whether the numbers among the labels could be FIPS codes. Beside another year, 2000 is not Alaska's."""
    numbers = {int(text) for text in map(plain, labels) if text.isdecimal() and len(text) <= 4}
    return numbers.isdisjoint(SKIPPED_BY_FIPS) and (numbers - {2000}).isdisjoint(YEARS)


def _states(labels: Iterable[object], country: str) -> dict[object, str]:
    """Return the abbreviation of each label that is one of a country's states. Not every number is a state's code."""
    distinct = list(dict.fromkeys(labels))
    numbers_are_codes = not _are_row_numbers(distinct) and (country == "brazil" or _could_be_fips(distinct))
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
