"""Judge how much some bytes look like Western European text, in each of its three usual encodings."""

import re

WESTERN_ENCODINGS = ("cp1252", "mac_roman", "cp850")
WESTERN_LETTERS = set("áàâãäåæçéèêëíìîïñóòôõöøœúùûüß")
WESTERN_SIGNS = set("ºª°²³§–—‘’“”…€£¥\xa0×±µ•·®©−")
SIGNS_INSIDE_WORDS = "’–—\xa0"

BEYOND_ASCII = re.compile(r"[^\x00-\x7f]")
# This is a byte beyond ASCII, with up to three letters before it and the rest of its word after it.
WORD_BEYOND_ASCII = re.compile(rb"[A-Za-z]{0,3}[\x80-\xff][A-Za-z\x80-\xff]*")
INSIDE_A_WORD = re.compile(
    r"(?<=[A-Za-z])[^\x00-\x7f](?=[a-z])"  # a character beyond ASCII, between a letter and a small letter
    r"|(?<=[a-z])[À-Þ]"  # or an accented capital, after a small letter
)
FOUR_ACCENTS_IN_A_ROW = re.compile(r"[À-ÿ]{4}")

# Two characters beyond ASCII seldom stand side by side, other than in these ways.
USUAL_PAIRS = re.compile(
    r"ç[aáàâãéêëíóôõúûü]|[aáãéíóúû]ç|é[éâî]|[äöü]ß|ß[äöü]|ñ[áéíóú]|[éíú]ñ|[ãéü]í|ªº"  # ação, créé, größer
    r"|[äö][äö]|æø|øå|[çöü]ç"  # pyyntöä, üç
    r"|[‘’“][áàâäéèêíîóôöúü€£]|[áàãéèêíóôú€£][’”]|[–—][€£]"  # “Área”, jusqu’à
    r"|.[\xa0«»]|[\xa0«»]."
)
# These signs are often one byte of an East Asian character, and seldom come after a letter, or before one.
ODD_NEIGHBOURS = re.compile(r"[^\W\d][@\[\\^`{}~]|[@\]\\^`{}~”][^\W\d]")

# A cost is minus the logarithm of a rough probability, on the scale of `scripts`.
COST_OF_ASCII = 3
COST_BEYOND_ASCII = 5
COST_OF_AN_ODDITY = 6


def best_encoding(data: bytes) -> str | None:
    """Choose the encoding under which the accented words look least odd, or None if none of them fits."""
    sample = b" ".join(WORD_BEYOND_ASCII.findall(data[:2_000_000])[:5000])
    oddities = {encoding: _count_oddities(sample.decode(encoding, "replace")) for encoding in WESTERN_ENCODINGS}
    best = min(oddities, key=lambda encoding: oddities[encoding])
    bytes_beyond_ascii = sum(byte > 127 for byte in sample)
    return best if oddities[best] <= 0.1 * bytes_beyond_ascii else None


def cost(word: str) -> float:
    """Measure how unlikely a word is in a Western European language."""
    word = re.sub(r"(\W)\1+", r"\1", word)  # A sign may be repeated, to draw a line or to indent.
    pairs = [word[place : place + 2] for place in range(len(word) - 1)]
    oddities = _count_oddities(word) + sum(map(_is_odd_pair, pairs))
    characters = sum(COST_OF_ASCII if character.isascii() else COST_BEYOND_ASCII for character in word)
    return characters + COST_OF_AN_ODDITY * oddities


def _is_odd_pair(pair: str) -> bool:
    first = pair[0]
    second = pair[1]
    if pair.isascii():
        return False
    if pair.isalpha() and first.islower() and second.isupper():
        return first not in "ºªµ"
    if first.isascii() or second.isascii():
        return bool(ODD_NEIGHBOURS.fullmatch(pair))
    return not USUAL_PAIRS.fullmatch(pair.lower())


def _count_oddities(text: str) -> int:
    """Count the places at which the text does not look like a Western European language."""
    foreign = sum(map(_is_foreign, BEYOND_ASCII.findall(text)))
    misplaced = sum(map(_is_odd_inside_a_word, INSIDE_A_WORD.findall(text)))
    return foreign + misplaced + len(FOUR_ACCENTS_IN_A_ROW.findall(text))


def _is_foreign(character: str) -> bool:
    return character.lower() not in WESTERN_LETTERS and character not in WESTERN_SIGNS


def _is_odd_inside_a_word(character: str) -> bool:
    return character.isupper() or not (character.isalpha() or character in SIGNS_INSIDE_WORDS)
