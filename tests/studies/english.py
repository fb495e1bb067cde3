"""Finding the English that is left in a Portuguese report."""

import re
from pathlib import Path
from xml.etree import ElementTree

from bs4 import BeautifulSoup

# None of these is a word in Portuguese, as "a", "as", "no", "do", "for", "data", "local" and "regime" are.
_WORDS = """
    about above after all also an and any are at be because been before below between both but by can cannot could does
    each every few fewer first from has have here how if in into is it its last least less many may more most much
    neither none not of on one only or other over per same should since so than that the their then there these they
    this those three through to too two under up was were what when where whether which while who why will with within
    without would yes
    average band baseline caution cell chain change column contents convergence correlation depreciation deviation
    diagnostics draw effect eigenvalue entries equation error estimate evidence fall figure file filtered forecast group
    highest horizon impact inclusion interval lag largest level likelihood line loading lowest mean median model month
    national parameter percent period point prior probability quantile quantity quarter rank region replication residual
    response restriction result rise row sample series setting share shock sign size smallest smoothed spillover
    standard statistic table test uncertain undefined unit value variable variance weight year
    feb apr aug sep oct dec
"""
TELLTALE = {form for word in _WORDS.split() for form in (word, f"{word}s")} - {"ones", "ins", "ons"}

# These are file names, names in quotes, and the study file's keys, such as model.lags, [labels] and lags = 2.
NOT_PROSE = re.compile(r"""\w+/[\w./-]*|(?<!\w)'[^']*'|"[^"]*"|[a-z_]\w*(?:\.[a-z_]\w*)+|\[[a-z_]+\]|\w+ ?=""")
WITH_A_POINT = re.compile(r"\d[\d,]*(?:\.\d+)+(?:,\d+)?")
THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?")
PARAMETER = re.compile(r"\w+\[[^]]*\]")  # A verdict on the chains names an entry as the saved result does.
EXPONENT = re.compile(r"(?<!\w)\d+(?:[.,]\d+)?e[-+−]?\d+")


def english_words_in(folder, allowed=()) -> list[str]:
    """List the telltale words, decimal points and exponents of a report and its figures, each with its surroundings.

    The section of settings is skipped, and so is the user's own text that it lists, such as a label. `allowed` gives
    any other text to skip, such as a title or a series' name. A number such as 1.002 passes, since it could be 1002.
    """
    folder = Path(folder)
    page = BeautifulSoup((folder / "report.html").read_text("utf-8"), "html.parser")
    settings = page.select("main > section")[-1]
    own_text = [*allowed, *_take_settings(settings)]
    for element in page.select("script, style, svg"):
        element.decompose()
    passages = [("report.html", text) for text in page.stripped_strings]
    passages += [("report.html", button["data-other"]) for button in page.select("[data-other]")]
    for file in sorted(folder.glob("figures/*.svg")):
        lines = [element for element in ElementTree.parse(file).iter() if element.tag.endswith(("}text", "}title"))]
        passages.append((file.name, " ".join("".join(line.itertext()) for line in lines)))
    found = [f"{place}: {slip}" for place, text in passages for slip in _slips(text, own_text)]
    return list(dict.fromkeys(found))


def _take_settings(section):
    """Remove the entries of the tables of settings from the page, and return those that are the user's own words."""
    *names, settings = section.select("figure.table")
    own_text = [entry.text for table in names for entry in table.select("td")]
    own_text += [part for entry in settings.select("td + td") for part in entry.text.split(", ")]
    for body in section.select("tbody"):
        body.decompose()
    return [text for text in own_text if re.search("[A-Za-z]", text)]


def _slips(text, own_text):
    text = " ".join(text.split())
    for own in sorted(own_text, key=len, reverse=True):
        if own in text:
            text = re.sub(rf"(?<![\w./]){re.escape(own)}(?!\w|[./]\w)", "…", text)
    text = NOT_PROSE.sub("…", PARAMETER.sub("…", text))
    words = [word for word in re.finditer(r"[^\W\d_]+", text) if _is_telltale(word[0])]
    points = [number for number in WITH_A_POINT.finditer(text) if not THOUSANDS.fullmatch(number[0])]
    for match in [*words, *points, *EXPONENT.finditer(text)]:
        yield f"{match[0]} in «{text[max(match.start() - 30, 0) : match.end() + 30]}»"


def _is_telltale(word):
    return word.lower() in TELLTALE and not word.isupper()  # IN and OR are states.
