"""From bytes to text, in the encoding that the user names, that the file declares, or that makes sense of it."""

import codecs
import re
import unicodedata

from macrozoo.errors import InputError

# The mark of UTF-32 begins with that of UTF-16, so it has to be tried first.
BYTE_ORDER_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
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


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text and the name of its encoding."""
    if encoding is None:
        encoding = _wide_encoding(data)
    attempt = encoding or "utf-8"
    try:
        text = data.decode(attempt)
    except (LookupError, UnicodeError) as error:
        if encoding is not None:
            raise InputError(f"it is not text in the encoding {encoding!r}. Give the right encoding=.") from error
    else:
        return unicodedata.normalize("NFC", text).lstrip("\ufeff"), attempt
    western = _western_encoding(data)
    return data.decode(western, "replace"), western


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by a byte-order mark, or UTF-16 by the zero byte beside each Latin letter."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:200]
    if start.count(0) <= len(start) / 3:
        return None
    zeros_come_second = start[1::2].count(0) > start[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _western_encoding(data: bytes) -> str:
    """Choose the Western encoding under which the accented words look least odd, or refuse the file if none fits."""
    sample = b" ".join(WORD_BEYOND_ASCII.findall(data[:2_000_000])[:5000])
    oddities = {encoding: _count_oddities(sample.decode(encoding, "replace")) for encoding in WESTERN_ENCODINGS}
    best = min(oddities, key=lambda encoding: oddities[encoding])
    bytes_beyond_ascii = sum(byte > 127 for byte in sample)
    if oddities[best] <= 0.1 * bytes_beyond_ascii:
        return best

    from charset_normalizer import from_bytes

    match = from_bytes(data[:100_000]).best()
    guess = "cp1252" if match is None else match.encoding
    raise InputError(
        f"it is neither UTF-8 nor Western European text. Save it as UTF-8 or, for a table, name its "
        f"encoding, perhaps encoding={guess!r}."
    )


def _count_oddities(text: str) -> int:
    """Count the places at which the text does not look like a Western European language."""
    foreign = sum(map(_is_foreign, BEYOND_ASCII.findall(text)))
    misplaced = sum(map(_is_odd_inside_a_word, INSIDE_A_WORD.findall(text)))
    return foreign + misplaced + len(FOUR_ACCENTS_IN_A_ROW.findall(text))


def _is_foreign(character: str) -> bool:
    return character.lower() not in WESTERN_LETTERS and character not in WESTERN_SIGNS


def _is_odd_inside_a_word(character: str) -> bool:
    return character.isupper() or not (character.isalpha() or character in SIGNS_INSIDE_WORDS)
