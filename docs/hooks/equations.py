"""Typeset the manual's LaTeX as MathML when the site is built, so that a reader needs no script and no network."""

import html
import logging
import re

from latex2mathml.converter import convert
from mkdocs.structure.pages import Page

log = logging.getLogger("mkdocs.hooks.equations")

# The Markdown extension arithmatex leaves each equation in a span or a div, between \( \) or \[ \].
EQUATION = re.compile(r'<(?P<tag>span|div) class="arithmatex">\\[(\[](?P<latex>.*?)\\[)\]]</(?P=tag)>', re.DOTALL)


def on_page_content(content: str, page: Page, **context: object) -> str:
    """Replace the equations of a page. A command that the converter does not know fails the strict build."""

    def typeset(equation: re.Match[str]) -> str:
        tag = equation["tag"]
        mathml = convert(html.unescape(equation["latex"]), display="block" if tag == "div" else "inline")
        mathml = mathml.replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")  # The converter sets \sim as a letter.
        for command in re.findall(r"\\[A-Za-z]+", mathml):
            log.warning("%s: the LaTeX command %s cannot be typeset.", page.file.src_uri, command)
        return f'<{tag} class="equation">{mathml}</{tag}>'

    return EQUATION.sub(typeset, content)
