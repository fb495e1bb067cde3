"""The report's HTML page. It holds its figures, and the text of `report.css` and `report.js`, within `report.html`."""

import base64
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import NamedTuple

import jinja2

from macrozoo import results
from macrozoo.language import spoken
from macrozoo.results.mixing import Verdict
from macrozoo.studies import naming, page_words, settings, table_layout
from macrozoo.studies.columns import Column
from macrozoo.studies.pictures import Picture
from macrozoo.studies.settings import StudyFile
from macrozoo.studies.table_layout import Table

ROOM = 67.0
"""The width that a table can have, in ems of its own font. `report.css` leaves this much on a desktop and on A4."""

FOLDED_ROWS = 10
MOST_ROWS_UNFOLDED = 16
MOST_ROWS_WITHOUT_A_BOX = 60
"""A longer table, once it is unfolded, scrolls under its headings."""


class Paragraph(NamedTuple):
    """A paragraph of plain text."""

    text: str


class PointerToLead(NamedTuple):
    """The place in a section of the figure that stands in the opening."""


Block = Paragraph | PointerToLead | Picture | Table


class PageSection(NamedTuple):
    """A heading and what stands under it."""

    title: str
    blocks: list[Block]


class Opening(NamedTuple):
    """What comes before the sections: the finding, how far to trust it, and the figure that shows it."""

    findings: Sequence[str] = ()
    trust: Sequence[str] = ()
    verdicts: Sequence[Verdict] = ()
    cautions: Sequence[str] = ()
    lead: Picture | None = None


def render(study: StudyFile, opening: Opening, sections: Sequence[PageSection]) -> str:
    """Return the page's HTML. Each `Phrase` is translated, and all text is escaped, since some is the user's."""
    environment = jinja2.Environment(
        autoescape=True, finalize=spoken, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.tests["a"] = lambda block, kind: type(block).__name__ == kind
    environment.filters["parts"] = lambda table: table_layout.split(table, ROOM)
    environment.filters["listed"] = lambda ranks: ",".join("" if rank is None else str(rank) for rank in ranks)
    script = _resource("report.js")
    return environment.from_string(_resource("report.html")).render(
        title=study.title or study.study,
        note=study.note,
        opening=_without_repeats(opening),
        sections=[*sections, _settings_section(study)],
        words=page_words,
        folded_rows=FOLDED_ROWS,
        most_rows_unfolded=MOST_ROWS_UNFOLDED,
        most_rows_without_a_box=MOST_ROWS_WITHOUT_A_BOX,
        stylesheet=_resource("report.css"),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _without_repeats(opening: Opening) -> Opening:
    """Let a caution that repeats a verdict, and adds advice, take that verdict's place."""
    cautions = list(opening.cautions)
    verdicts = []
    for verdict in opening.verdicts:
        repeat = next((caution for caution in cautions if caution.startswith(verdict.text)), None)
        if repeat is None or verdict.mixed:
            verdicts.append(verdict)
        else:
            cautions.remove(repeat)
            verdicts.append(verdict._replace(text=repeat))
    return opening._replace(verdicts=verdicts, cautions=cautions)


def _resource(name: str) -> str:
    return (resources.files("macrozoo.studies") / name).read_text("utf-8")


def _settings_section(study: StudyFile) -> PageSection:
    """List any labels and units, and then what is needed to repeat the run."""
    blocks: list[Block] = []
    labels = naming.words_in(study, "labels")
    units = naming.words_in(study, "units")
    if labels or units:
        rows = [(name, labels.get(name, ""), units.get(name, "")) for name in labels | units]
        blocks.append(_table_of_text(page_words.NAMES_HEADINGS, rows, page_words.NAMES_CAPTION))
    blocks.append(
        _table_of_text(page_words.SETTINGS_HEADINGS, _settings_and_versions(study), page_words.SETTINGS_CAPTION)
    )
    return PageSection(page_words.SETTINGS, blocks)


def _table_of_text(headings: Sequence[str], rows: Sequence[Sequence[str]], caption: str) -> Table:
    columns = [
        Column(spoken(heading), [row[place] for row in rows], is_text=True, ranks=[])
        for place, heading in enumerate(headings)
    ]
    return Table([column for column in columns if any(column.entries)], label_columns=1, caption=caption, file="")


def _settings_and_versions(study: StudyFile) -> list[tuple[str, str]]:
    """List every setting that the page does not show elsewhere, defaults included, and the libraries' versions."""
    elsewhere = {"title", "note", *(table for table in naming.TABLES if settings.is_inherited(study, table))}
    values = study.model_dump(mode="json", exclude=elsewhere, warnings=False)
    versions = {name: value for name, value in results.provenance("", {}).items() if name.endswith("_version")}
    return list(_dotted_keys(values | versions))


def _dotted_keys(values: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Flatten nested settings into pairs such as ("model.lags", "2"), leaving out those that are not set."""
    for key, value in values.items():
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
