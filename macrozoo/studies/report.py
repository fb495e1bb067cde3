"""What a study fills as it runs: a self-contained HTML page, CSV tables and saved results."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, Self

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from macrozoo import results
from macrozoo.errors import InputError, warn
from macrozoo.files import replacing
from macrozoo.results import Result, mixing
from macrozoo.studies import page, tables, written
from macrozoo.studies.settings import StudyFile

CHECKPOINT = ".checkpoint"
"""The folder, within the output folder, from which an interrupted run resumes."""

SCRATCH_PREFIX = ".partial-"

MOST_DRAWN = 60
"""The most regions or series that one figure of a report draws."""


class Fittable(Protocol):
    """A model whose `fit` takes `draws`, `chains`, `warmup`, `seed`, `progress` and `checkpoint`."""

    def fit(self, *args: Any, **options: Any) -> Result:
        """Draw from the posterior."""


class Report:
    """The output of one study, which the study's `run` fills section by section.

    It is used in a `with` block. Files go to a scratch folder, and are moved into place only when the block ends
    without an error, so a run that fails leaves earlier results whole.

    Attributes:
        study: The settings from the study file.
        folder: The output folder.
        progress: Whether to show progress bars.
        findings: The paragraphs that open the report. The first is the headline.
        cautions: The warnings that follow them. Every `MacrozooWarning` of the run is added.
        verdicts: Whether the chains of each posterior have mixed.
        summary: The figures by which a grid compares its cells. The Series' name says what they measure.
        cells: For a grid, the folders in `cells/` that belong to this run.
    """

    def __init__(self, study: StudyFile, folder: Path, progress: bool) -> None:
        self.study = study
        self.folder = folder
        self.progress = progress
        self.findings: list[str] = []
        self.cautions: list[str] = []
        self.verdicts: list[mixing.Verdict] = []
        self.summary = pd.Series(dtype=float)
        self.cells: list[str] = []
        self._sections: list[page.PageSection] = []

    def __enter__(self) -> Self:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._scratch = Path(tempfile.mkdtemp(prefix=SCRATCH_PREFIX, dir=self.folder))
            (self._scratch / "tables").mkdir()
        except OSError as error:
            raise InputError(f"Cannot write to {self.folder}: {error.strerror}.") from error
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        try:
            if failure is None:
                self._write_page()
                self._move_into_place()
                self._remove_leftovers()
        finally:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def fit(self, model: Fittable, name: str = "posterior", label: str = "", **options: object) -> Result:
        """Fit a model with the study's sampler settings, save its posterior, and say whether its chains mixed.

        Args:
            model: The model.
            name: The posterior is saved as `NAME.nc`.
            label: What the verdict on the chains calls the model, if the study has several.
            **options: More arguments of the model's `fit`.

        Returns:
            The posterior.
        """
        posterior = model.fit(
            **self.study.sampler.model_dump(exclude_none=True),
            progress=self.progress,
            checkpoint=self.folder / CHECKPOINT / name,
            **options,
        )
        self.save(posterior, name)
        self.judge(posterior, label)
        return posterior

    def judge(self, result: Result, label: str = "") -> None:
        """Say at the top of the report whether a posterior's chains have mixed. `label` names its model."""
        verdict = mixing.verdict(result)
        if label:
            verdict = verdict._replace(text=f"{label}: {verdict.text}")
        self.verdicts.append(verdict)

    def save(self, result: Result, name: str) -> None:
        """Save a posterior or an estimate as `NAME.nc`."""
        results.save(result, self._scratch / f"{name}.nc")

    def section(self, title: str, text: str = "") -> None:
        """Begin a section, with an opening paragraph if `text` is given. What is added next goes into it."""
        self._sections.append(page.PageSection(title, []))
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        """Add a paragraph of plain text."""
        self._add(page.Paragraph(text))

    def figure(self, figure: Figure, caption: str) -> None:
        """Add a Matplotlib figure with its caption, and close the figure."""
        self._add(page.picture(figure, caption))

    def csv(self, name: str, table: pd.DataFrame) -> None:
        """Write `tables/NAME.csv` in full precision, without showing the table."""
        tables.write_csv(table, self._scratch / "tables" / f"{name}.csv")

    def table(
        self,
        name: str,
        table: pd.DataFrame,
        caption: str,
        shown: pd.DataFrame | None = None,
        *,
        headings: Mapping[str, str] | None = None,
    ) -> None:
        """Show a table, and write it to `tables/NAME.csv` in full precision.

        Args:
            name: The name of the CSV file, without its suffix.
            table: The table. Its index becomes its first columns.
            caption: The sentences under the table.
            shown: What the page shows in place of `table`, such as a few of its columns.
            headings: The words that the page shows for the names of columns and of the index. The file keeps the names.
        """
        self.csv(name, table)
        if shown is None:
            shown = table
        self._add(page.table(shown, headings or {}, caption, name))

    def diagnostics(
        self, draws: Mapping[str, xr.DataArray], text: str = "", *, labels: Mapping[str, str] | None = None
    ) -> None:
        """Add a section with the worst R-hat and effective sample size of each quantity.

        Args:
            draws: Each quantity's draws, as (chain, draw, ...), by name.
            text: The section's opening paragraph.
            labels: The words that the page shows for those names.
        """
        labels = labels or {}
        table = _worst_mixing(draws)
        shown = table.rename(index=labels)
        shown["largest R-hat"] = shown["largest R-hat"].map("{:.3f}".format)
        self.section("Diagnostics", text)
        self.table(
            "diagnostics",
            table,
            "R-hat is near 1 when the chains agree. The effective sample size is the number of independent draws that "
            "the chains are worth. Entries that the model fixes are left out.",
            shown,
            headings={
                "quantity": "Quantity",
                "entries": "Entries",
                "largest R-hat": "Largest R-hat",
                "least ESS": "Smallest effective sample size",
            },
        )
        self._overrule_if_unsettled(table["largest R-hat"].rename(index=labels))

    def _overrule_if_unsettled(self, r_hat: pd.Series) -> None:
        """Withdraw good verdicts if a quantity that they did not cover, such as a response, has not settled."""
        if r_hat.max() > mixing.LARGEST_R_HAT and all(verdict.mixed for verdict in self.verdicts):
            text = f"The draws have not settled: R-hat reaches {r_hat.max():.2f} for '{r_hat.idxmax()}'."
            self.verdicts = [mixing.Verdict(False, text)]
            warn(f"{text} Take more draws.")

    def _add(self, block: page.Paragraph | page.Picture | page.Table) -> None:
        if not self._sections:
            self.section("Results")
        self._sections[-1].blocks.append(block)

    def _write_page(self) -> None:
        html = page.render(self.study, self.verdicts, self.findings, self.cautions, self._sections)
        with replacing(self._scratch / "report.html") as file:
            file.write_text(html, "utf-8")

    def _move_into_place(self) -> None:
        files = [path for path in self._scratch.rglob("*") if path.is_file()]
        names = [file.relative_to(self._scratch).as_posix() for file in files]
        (self.folder / "tables").mkdir(exist_ok=True)
        for name in names:
            os.replace(self._scratch / name, self.folder / name)
        written.record(self.folder, names)

    def _remove_leftovers(self) -> None:
        """Remove the checkpoint, an earlier grid's other cells, and the scratch folders of runs that were killed."""
        written.remove_cells(self.folder, keep=self.cells)
        for leftover in [self.folder / CHECKPOINT, *self.folder.glob(f"{SCRATCH_PREFIX}*")]:
            shutil.rmtree(leftover, ignore_errors=True)


def _worst_mixing(draws: Mapping[str, xr.DataArray]) -> pd.DataFrame:
    """Tabulate each quantity's number of entries, their largest R-hat and their smallest effective sample size."""
    rows = {}
    for name, array in draws.items():
        entries = mixing.by_entry(name, array)
        rows[name] = (len(entries), entries["r_hat"].max(), entries["ess"].min())
    table = pd.DataFrame.from_dict(rows, "index", columns=["entries", "largest R-hat", "least ESS"])
    return table.rename_axis("quantity")
