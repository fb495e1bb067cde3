"""Judge how much some bytes look like Chinese, Japanese, Korean or Russian, in the usual encodings of each.

A cost is minus the logarithm of a rough probability. Read in the wrong encoding, text turns into characters at random,
most of which are rare. Read in the right one, most of its characters are among a few hundred frequent ones.
"""

import math
import re
from typing import NamedTuple

from macrozoo.data_loaders.reading.text import frequent_characters

COST_OF_ASCII = 3
COST_OF_KANA = 5.5
COST_OF_A_FREQUENT_CHARACTER = 6.5  # About 600 characters make up most of a text,
COST_OF_A_COMMON_CHARACTER = 9.5  # some 3,000 nearly all the rest,
COST_OF_A_RARE_CHARACTER = 15  # and many thousands share what is left.
COST_OF_MIXING = 5  # This is for a Latin letter that touches a character of another script.
COST_OF_AN_ODD_CAPITAL = 5

MIXING = re.compile(r"(?<=[A-Za-z])[^\x00-\x7f]|[^\x00-\x7f](?=[A-Za-z])")
KANA = re.compile("[ぁ-ー]")
PUNCTUATION = "\u3000、。，：；（）％・～－／“”「」《》【】"


class Script(NamedTuple):
    """The characters of an East Asian encoding, by how often they are used.

    Attributes:
        frequent: The most frequent ones.
        common: The ranges of codes that its standard sets aside for signs and for the characters in common use.
    """

    frequent: frozenset[str]
    common: tuple[tuple[int, int], ...]


JAPANESE = frozenset(frequent_characters.JAPANESE + PUNCTUATION)
EAST_ASIAN = {
    "gbk": Script(frozenset(frequent_characters.SIMPLIFIED + PUNCTUATION), ((0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9))),
    "cp932": Script(JAPANESE, ((0x8140, 0x8396), (0x889F, 0x9872), (0xA6, 0xDF))),
    "cp949": Script(frozenset(frequent_characters.KOREAN), ((0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE))),
    "cp950": Script(frozenset(frequent_characters.TRADITIONAL + PUNCTUATION), ((0xA140, 0xA2CE), (0xA440, 0xC67E))),
    "euc_jp": Script(JAPANESE, ((0xA1A1, 0xA5F6), (0xB0A1, 0xCFD3))),
}
# These extend older standards in which the second byte is 161 or more. What they add is rare.
EXTENDED = ("gbk", "cp949")
CYRILLIC = ("cp1251", "koi8_r", "cp866")
ENCODINGS = (*EAST_ASIAN, *CYRILLIC)
# Greek, Arabic and Thai can pass for KOI8-R, and French punctuation for cp866, so those two are only suggested.
RECOGNISED = (*EAST_ASIAN, "cp1251")

# This is roughly how many of a hundred letters in Russian are each of these.
CYRILLIC_SHARES = {"оаеи": 9, "нтс": 6, "рвл": 4.5, "кмдпуя": 2.8, "ыьгзбчйі": 1.5, "хжшюцщэф": 0.6, "ъёєї": 0.2}
CYRILLIC_COSTS = {letter: -math.log(share / 100) for letters, share in CYRILLIC_SHARES.items() for letter in letters}
COST_OF_A_SIGN_IN_CYRILLIC = 9
# Beyond ASCII, Windows has two blocks of signs, then one of an alphabet's capitals, and one of its small letters.
COSTS_BY_BLOCK_OF_32 = (9, 9, 5.5, 3.5)
HEBREW_LETTERS = range(0xE0, 0xFB)
COST_OF_A_HEBREW_LETTER = 3


def cost(words: list[bytes], encoding: str) -> float:
    """Measure how unlikely some words are in one of ``ENCODINGS``. The cost is infinite if they are not valid in it."""
    try:
        texts = [word.decode(encoding) for word in words]
    except UnicodeError:
        return math.inf
    total: float = COST_OF_MIXING * len(MIXING.findall(" ".join(texts)))
    if encoding in CYRILLIC:
        return total + _cyrillic_cost(texts)
    return total + sum(_east_asian_cost(character, encoding) for text in texts for character in text)


def cost_in_unknown_alphabet(words: list[bytes]) -> float:
    """Measure the same for an alphabet such as Greek, Hebrew or Thai, with a byte for each letter."""
    data = b"".join(words)
    beyond_ascii = [byte for byte in data if byte > 127]
    any_bytes = math.log(128) * len(beyond_ascii)
    windows_letters = sum(COSTS_BY_BLOCK_OF_32[(byte - 128) // 32] for byte in beyond_ascii)
    if all(byte in HEBREW_LETTERS for byte in beyond_ascii):
        windows_letters = COST_OF_A_HEBREW_LETTER * len(beyond_ascii)
    mixing = len(MIXING.findall(b" ".join(words).decode("latin-1")))
    return min(any_bytes, windows_letters) + COST_OF_ASCII * (len(data) - len(beyond_ascii)) + COST_OF_MIXING * mixing


def _east_asian_cost(character: str, encoding: str) -> float:
    if character.isascii():
        return COST_OF_ASCII
    script = EAST_ASIAN[encoding]
    if character in script.frequent and KANA.match(character):
        return COST_OF_KANA
    if character in script.frequent:
        return COST_OF_A_FREQUENT_CHARACTER
    code = character.encode(encoding, "replace")
    is_addition = encoding in EXTENDED and code[-1] < 0xA1
    if not is_addition and any(first <= int.from_bytes(code) <= last for first, last in script.common):
        return COST_OF_A_COMMON_CHARACTER
    return COST_OF_A_RARE_CHARACTER


def _cyrillic_cost(words: list[str]) -> float:
    total = 0.0
    for character in "".join(words).lower():
        total += COST_OF_ASCII if character.isascii() else CYRILLIC_COSTS.get(character, COST_OF_A_SIGN_IN_CYRILLIC)
    odd_capitals = sum(letter.isupper() for word in words if not word.isupper() for letter in word[1:])
    odd_capitals += any(word.isupper() and not word.isascii() for word in words)
    return total + COST_OF_AN_ODD_CAPITAL * odd_capitals
