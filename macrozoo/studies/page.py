"""The report's HTML page, which holds its own figures. The layout is in `report.html`."""

import base64
import io
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import NamedTuple

import jinja2
import pandas as pd
from matplotlib import pyplot
from matplotlib.figure import Figure

from macrozoo import results
from macrozoo.results.mixing import Verdict
from macrozoo.studies.settings import StudyFile
from macrozoo.studies.wording import table_cell

FIGURE_DPI = 130
CSS_PIXELS_PER_INCH = 96


class Paragraph(NamedTuple):
    """A paragraph of plain text."""

    text: str


class Picture(NamedTuple):
    """A figure, with its PNG `image` in base 64 and its `width` in pixels."""

    image: str
    width: int
    caption: str


class Table(NamedTuple):
    """A table as it is displayed. `is_text` marks the columns that align left, and `file` names its CSV file."""

    header: list[str]
    rows: list[list[str]]
    is_text: list[bool]
    caption: str
    file: str


class PageSection(NamedTuple):
    """A heading and what stands under it."""

    title: str
    blocks: list[Paragraph | Picture | Table]


def picture(figure: Figure, caption: str) -> Picture:
    """Draw a figure for the page, and close it."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=FIGURE_DPI)
    pyplot.close(figure)
    return Picture(
        image=base64.b64encode(png.getvalue()).decode(),
        width=round(CSS_PIXELS_PER_INCH * figure.get_figwidth()),
        caption=caption,
    )


def table(values: pd.DataFrame, headings: Mapping[str, str], caption: str, file: str) -> Table:
    """Write out a table for the page. A column that is not in `headings` is shown under its own name."""
    flat = values.reset_index(allow_duplicates=True)
    return Table(
        header=[headings.get(name, name) for name in map(str, flat.columns)],
        rows=[[table_cell(value) for value in row] for row in flat.itertuples(index=False)],
        is_text=[dtype.kind in "OM" for dtype in flat.dtypes],  # These kinds are objects and dates.
        caption=caption,
        file=file,
    )


def render(
    study: StudyFile,
    verdicts: Sequence[Verdict],
    findings: Sequence[str],
    cautions: Sequence[str],
    sections: Sequence[PageSection],
) -> str:
    """Return the page's HTML. All text is escaped, since labels come from the user's files."""
    layout = (resources.files("macrozoo.studies") / "report.html").read_text("utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(layout)
    return template.render(
        title=study.title or study.study,
        note=study.note,
        verdicts=verdicts,
        findings=findings,
        cautions=cautions,
        sections=sections,
        settings=_settings_and_versions(study),
    )


def _settings_and_versions(study: StudyFile) -> list[tuple[str, str]]:
    """List what is needed to repeat the run: every setting, defaults included, and the libraries' versions."""
    settings = study.model_dump(mode="json", exclude={"title", "note"}, warnings=False)
    versions = {name: value for name, value in results.provenance("", {}).items() if name.endswith("_version")}
    return list(_dotted_keys(settings | versions))


def _dotted_keys(settings: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Flatten nested settings into pairs such as ("model.lags", "2"), leaving out those that are not set."""
    for key, value in settings.items():
        name = prefix + key
        if value in (None, "", []):
            continue
        if isinstance(value, dict):
            yield from _dotted_keys(value, f"{name}.")
        elif isinstance(value, list) and isinstance(value[0], dict):
            numbered = {str(place): item for place, item in enumerate(value, start=1)}
            yield from _dotted_keys(numbered, f"{name}.")
        elif isinstance(value, list):
            yield name, ", ".join(map(str, value))
        else:
            yield name, str(value)
