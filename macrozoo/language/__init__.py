"""The language in which reports and warnings are written.

Text that a report can show is written in English, as a whole sentence with named gaps:

    say("The chains have mixed: R-hat is at most {r_hat:.3f}.", r_hat=largest)

In English that equals the f-string. Inside `speaking("pt")` the sentence is looked up in `pt.po`, and its numbers get
decimal commas. What fills a gap, such as a user's label, is never translated unless it is a `Phrase`. Error messages
are in English only.
"""

import contextlib
import contextvars
import functools
import numbers
import string
from collections.abc import Iterator
from importlib import resources
from typing import Any, Literal, Self

Language = Literal["en", "pt"]

_CURRENT: contextvars.ContextVar[Language] = contextvars.ContextVar("language", default="en")
_COMMAS_FOR_POINTS = str.maketrans(".,", ",.")
_CONTRACTED = {"em": "n", "de": "d", "por": "pel"}
_FORMATTER = string.Formatter()


@contextlib.contextmanager
def speaking(language: Language) -> Iterator[None]:
    """Write in this language until the block ends."""
    token = _CURRENT.set(language)
    try:
        yield
    finally:
        _CURRENT.reset(token)


def current() -> Language:
    """The language that is being written."""
    return _CURRENT.get()


@functools.cache
def translations(language: Language) -> dict[str, str]:
    """Each English template with its translation."""
    from babel.messages import pofile

    with (resources.files(__name__) / f"{language}.po").open("rb") as content:
        return {str(message.id): str(message.string) for message in pofile.read_po(content) if message.id}


def local_number(text: str) -> str:
    """Respell a number that is written in the English way, so that 1,234.5 is 1.234,5 in Portuguese."""
    return text if current() == "en" else text.translate(_COMMAS_FOR_POINTS)


class Phrase(str):
    """English text that can still be translated, for a constant or for a part that errors and reports share."""

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        """Fill in the template in English, and keep both it and the values."""
        phrase = super().__new__(cls, template.format(**values))
        phrase.template = template
        phrase.values = values
        return phrase

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values


def spoken(text: str) -> str:
    """A `Phrase` in the current language. Any other text is returned as it is."""
    return say(text.template, **text.values) if isinstance(text, Phrase) else text


def _written(value: Any, conversion: str | None, format_spec: str) -> str:
    """What fills one gap, with numbers and phrases in the current language."""
    value = _FORMATTER.convert_field(value, conversion)
    if isinstance(value, numbers.Real) or getattr(value, "shape", None) == ():  # An array may be one number.
        return local_number(format(value, format_spec))
    return format(spoken(value), format_spec)


def _joined(text: str, filling: str) -> str:
    """Put a filling after the text. In Portuguese, "em" and "a taxa Selic" make "na taxa Selic"."""
    before, _, preposition = text.removesuffix(" ").rpartition(" ")
    article, space, _ = filling.partition(" ")
    if current() == "pt" and preposition in _CONTRACTED and space and article in ("a", "o", "as", "os"):
        return f"{before} {_CONTRACTED[preposition]}{filling}"
    return text + filling


def say(template: str, /, **values: Any) -> str:
    """Fill in a template, as `str.format` does, in the current language. One with no translation stays in English."""
    if current() != "en":
        template = translations(current()).get(template) or template
    text = ""
    for words, name, format_spec, conversion in _FORMATTER.parse(template):
        text += words
        if name is not None:
            text = _joined(text, _written(values[name], conversion, format_spec or ""))
    return text
