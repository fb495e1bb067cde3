"""Running a study from its file, for the quick test that each study has."""

import re
import tomllib
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from bs4 import BeautifulSoup
from english import english_words_in

import macrozoo as mz

NAMES_IN_ADVICE = ["mz.diagnostics(result)", "replications"]  # A caution may name a function or a key.


class Output(NamedTuple):
    """What a run returned, and the folder that it wrote to."""

    findings: str
    folder: Path

    def table(self, name):
        return pd.read_csv(self.folder / "tables" / f"{name}.csv", index_col=0)


def run_from_file(folder, settings, **tables):
    """Write each table as NAME.csv and the settings as a study file, and run it."""
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index_label="label")
    (folder / "study.toml").write_text(settings)
    findings = mz.run_study(folder / "study.toml", folder / "out", progress=False)
    assert_in_words((folder / "out/report.html").read_text("utf-8"))
    study = tomllib.loads(settings)
    if study.get("language") == "pt" and "grid" not in study:
        left = english_words_in(folder / "out", allowed=NAMES_IN_ADVICE)
        assert not left, left
    return Output(findings, folder / "out")


def assert_in_words(page):
    """No heading of a table is a name from the code, and every caption ends as a sentence does."""
    soup = BeautifulSoup(page, "html.parser")
    headings = [heading.text for heading in soup.select("th")]
    assert headings
    assert [heading for heading in headings if re.fullmatch(r"[a-z0-9_]+", heading)] == []
    captions = [number.next_sibling.strip() for number in soup.select("figcaption b")]
    assert captions
    assert all(caption[0].isupper() and caption.endswith(".") for caption in captions)


def lead_figure(folder):
    """Return the name of the file of the figure that stands in a report's opening."""
    soup = BeautifulSoup((folder / "report.html").read_text("utf-8"), "html.parser")
    [figure] = soup.select("header figure")
    name = re.search(r"figures/(.+)\.svg", figure.small.text)[1]
    assert (folder / f"figures/{name}.svg").is_file()
    return name
