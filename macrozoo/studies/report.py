"""The one report frame: a self-contained HTML page, CSV tables and saved results."""

import base64
import io
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure

from macrozoo import results
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, warn
from macrozoo.files import replacing
from macrozoo.results import Result, mixing
from macrozoo.studies import written
from macrozoo.studies.settings import StudyFile

CHECKPOINT = ".checkpoint"


def number(value: Any) -> str:
    """A table cell as people read it."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
        return ""
    if isinstance(value, float):
        return (
            f"{value:,.0f}"
            if 1000 <= abs(value) < 1e12
            else f"{value:.1f}"
            if 100 <= abs(value) < 1000
            else f"{value + 0:.3g}"
        )
    return ", ".join(map(str, value)) if isinstance(value, tuple | list) else checks.show(value)


def in_words(items: Iterable[Any]) -> str:
    *rest, last = map(str, items)
    return f"{', '.join(rest)} and {last}" if rest else last


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    value = ", ".join(value) if isinstance(value, tuple) else value
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) else value


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            yield from _flatten({str(i + 1): item for i, item in enumerate(value)}, f"{prefix}{key}.")
        elif value not in (None, "", []):
            yield prefix + key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)


class Report:
    """Collects a study's output in a scratch folder, and moves it into place only when all of it is written."""

    def __init__(self, study: StudyFile, folder: Path, progress: bool) -> None:
        self.study, self.folder, self.progress = study, folder, progress
        self.findings: list[str] = []
        self.cautions: list[str] = []
        self.verdicts: list[mixing.Verdict] = []
        self.summary = pd.Series(dtype=float)  # the figures by which a grid compares its cells
        self.cells: list[str] = []  # the folders in cells/ that belong to this run
        self._sections: list[dict[str, Any]] = []

    def __enter__(self) -> "Report":
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=self.folder))
            (self._scratch / "tables").mkdir()
        except OSError as error:
            raise InputError(f"Cannot write to {self.folder}: {error.strerror}.") from error
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: Any) -> None:
        try:
            if failure is None:
                with replacing(self._scratch / "report.html") as page:
                    page.write_text(self._html(), "utf-8")
                (self.folder / "tables").mkdir(exist_ok=True)
                names = [
                    file.relative_to(self._scratch).as_posix() for file in self._scratch.rglob("*") if file.is_file()
                ]
                for name in names:
                    os.replace(self._scratch / name, self.folder / name)
                written.record(self.folder, names)
                written.remove_cells(self.folder, keep=self.cells)
                for stale in [self.folder / CHECKPOINT, *self.folder.glob(".partial-*")]:
                    shutil.rmtree(stale, ignore_errors=True)
        finally:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def fit(self, model: Any, name: str = "posterior", label: str = "", **options: Any) -> Result:
        """Fit a model with the study's sampler settings, save the result, and note whether its chains mixed."""
        result = model.fit(
            **self.study.sampler.model_dump(exclude_none=True),
            progress=self.progress,
            checkpoint=self.folder / CHECKPOINT / name,
            **options,
        )
        self.save(result, name)
        self.judge(result, label)
        return result

    def judge(self, result: Result, label: str = "") -> None:
        """Put the verdict on a posterior's chains at the top. ``label`` says which of several models it is about."""
        verdict = mixing.verdict(result)
        self.verdicts.append(verdict._replace(text=f"{label}: {verdict.text}") if label else verdict)

    def save(self, result: Result, name: str) -> None:
        results.save(result, self._scratch / f"{name}.nc")

    def section(self, title: str, text: str = "") -> None:
        self._sections.append({"title": title, "blocks": []})
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        self._sections[-1]["blocks"].append({"text": text})

    def figure(self, figure: Figure, caption: str) -> None:
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130)
        pyplot.close(figure)
        encoded, width = base64.b64encode(image.getvalue()).decode(), round(96 * figure.get_figwidth())
        self._sections[-1]["blocks"].append({"image": encoded, "width": width, "caption": caption})

    def csv(self, name: str, table: pd.DataFrame) -> None:
        flat = table.reset_index(allow_duplicates=True).rename(columns=_inert)
        for i in np.flatnonzero([dtype.kind == "O" for dtype in flat.dtypes]):
            flat.isetitem(i, flat.iloc[:, i].map(_inert))
        with replacing(self._scratch / "tables" / f"{name}.csv") as file:
            flat.to_csv(file, index=False)

    def table(self, name: str, table: pd.DataFrame, caption: str, shown: pd.DataFrame | None = None) -> None:
        """Write ``tables/NAME.csv`` in full precision, and show the table, or ``shown`` in its place."""
        self.csv(name, table)
        flat = (table if shown is None else shown).reset_index(allow_duplicates=True)
        rows = [[number(cell) for cell in row] for row in flat.itertuples(index=False)]
        text = [dtype.kind in "OM" for dtype in flat.dtypes]
        block = {
            "header": list(map(str, flat.columns)),
            "rows": rows,
            "is_text": text,
            "caption": caption,
            "file": name,
        }
        self._sections[-1]["blocks"].append(block)

    def diagnostics(self, draws: Mapping[str, xr.DataArray], text: str = "") -> None:
        """A section with the worst R-hat and effective sample size of each quantity."""
        self.section("Diagnostics", text)
        found = {name: mixing.by_entry(name, array) for name, array in draws.items()}
        rows = {name: (len(entries), entries["r_hat"].max(), entries["ess"].min()) for name, entries in found.items()}
        table = pd.DataFrame.from_dict(rows, "index", columns=["entries", "largest R-hat", "least ESS"]).rename_axis(
            "quantity"
        )
        shown = table.assign(**{"largest R-hat": table["largest R-hat"].map("{:.3f}".format)})
        self.table(
            "diagnostics", table, "R-hat and bulk effective sample size. Restricted entries are left out.", shown
        )
        r_hat = table["largest R-hat"]
        if r_hat.max() > mixing.LARGEST_R_HAT and all(verdict.mixed for verdict in self.verdicts):
            text = f"The draws have not settled: R-hat reaches {r_hat.max():.2f} for {r_hat.idxmax()}."
            self.verdicts = [mixing.Verdict(False, text)]
            warn(f"{text} Take more draws.")

    def _html(self) -> str:
        source = (resources.files("macrozoo.studies") / "report.html").read_text("utf-8")
        versions = {k: v for k, v in results.provenance("", {}).items() if k.endswith("_version")}
        return (
            jinja2.Environment(autoescape=True, trim_blocks=True)
            .from_string(source)
            .render(
                title=self.study.title or self.study.study,
                note=self.study.note,
                findings=self.findings,
                cautions=self.cautions,
                verdicts=self.verdicts,
                sections=self._sections,
                settings=list(
                    _flatten(self.study.model_dump(mode="json", exclude={"title", "note"}, warnings=False) | versions)
                ),
            )
        )
