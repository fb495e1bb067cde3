"""From bytes to text, in the encoding that the user names, that the file declares, or that makes sense of it."""

import codecs
import re
import unicodedata

from macrozoo.data_loaders.reading.text import scripts, western
from macrozoo.errors import InputError

# The mark of UTF-32 begins with that of UTF-16, so it has to be tried first.
BYTE_ORDER_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}

BEYOND_ASCII = re.compile(rb"[\x80-\xff]")
# In the encodings of East Asia, the second byte of a character is 64 or more. So no character is split between words.
WORD = re.compile(rb"[\x40-\xff]+")
SAMPLE_BYTES = 500_000
SAMPLE_WORDS = 300

# These are differences of cost, so 7 is a ratio of about a thousand to one.
MARGIN_TO_DOUBT_WESTERN = 4
MARGIN_TO_BE_SURE = 7
OTHER_ENCODINGS = (
    "cp1252, mac_roman or cp850 for Western Europe, cp1250 for Central Europe, cp1253 for Greek, cp1254 for Turkish, "
    "cp1255 for Hebrew, cp1256 for Arabic or cp874 for Thai"
)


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
    legacy = _legacy_encoding(data)
    return data.decode(legacy, "replace"), legacy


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


def _legacy_encoding(data: bytes) -> str:
    """Choose an encoding for text that is not Unicode, or refuse it if there is doubt.

    Western European text is presumed, unless another reading is far more likely. Any other encoding must be far more
    likely than every rival, an unknown alphabet included.
    """
    words = _sample_words(data)
    costs = {name: scripts.cost(words, name) for name in scripts.ENCODINGS}
    western_encoding = western.best_encoding(data)
    for name in western.WESTERN_ENCODINGS:
        costs[name] = sum(western.cost(word.decode(name, "replace")) for word in words)
    unknown = scripts.cost_in_unknown_alphabet(words)

    ranked = sorted(costs, key=lambda name: costs[name])
    best, second = ranked[:2]
    foreign = min(unknown, *(costs[name] for name in scripts.ENCODINGS))
    if western_encoding and costs[western_encoding] <= foreign + MARGIN_TO_DOUBT_WESTERN:
        return western_encoding
    is_sure = costs[best] + MARGIN_TO_BE_SURE <= min(costs[second], unknown)
    if is_sure and best in scripts.RECOGNISED and _decodes(data, best):
        return best
    raise InputError(
        "it is not UTF-8, and its encoding is in doubt. Save it as UTF-8 or, for a table, name its encoding: "
        f"{_readings(data, words, ranked)}. If none of these is right, try {OTHER_ENCODINGS}."
    )


def _sample_words(data: bytes) -> list[bytes]:
    """Collect the first distinct words with a byte beyond ASCII. A word that is repeated is no further evidence."""
    first = BEYOND_ASCII.search(data)
    start = max(0, first.start() - 100) if first else 0
    words = WORD.findall(data, start, start + SAMPLE_BYTES)
    if start + SAMPLE_BYTES < len(data) and len(words) > 1:
        words.pop()  # It may have been cut in the middle of a character.
    return [word for word in dict.fromkeys(words) if not word.isascii()][:SAMPLE_WORDS]


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _readings(data: bytes, words: list[bytes], ranked: list[str]) -> str:
    """Show some words in the likeliest encodings that fit the whole file, so that the user can recognise their own."""
    from charset_normalizer import from_bytes

    guess = from_bytes(data[:100_000]).best()
    fitting = [name for name in ranked if _decodes(data, name)][:4]
    if guess is not None and _decodes(data, guess.encoding):
        fitting.append(guess.encoding)
    encodings_by_text: dict[str, str] = {}
    for name in fitting:
        encodings_by_text.setdefault(b" ".join(words).decode(name, "replace"), name)
    return "; ".join(f"encoding={name!r} gives {text[:20]!r}" for text, name in encodings_by_text.items())
