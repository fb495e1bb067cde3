"""Codes and names as text, so that they match however a file has stored them."""

import unicodedata


def as_text(value: object) -> str:
    """Write a value as text. A code that was stored as a float, such as 35.0, loses its decimal part."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def plain(value: object) -> str:
    """Write a value as text in lower case, without accents or extra spaces."""
    text = as_text(value)
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", text)  # This parts each accent from its letter.
        text = "".join(character for character in decomposed if not unicodedata.combining(character))
    return " ".join(text.casefold().split())
