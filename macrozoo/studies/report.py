"""What a study fills as it runs: a self-contained HTML page, its tables and figures as files, and saved results."""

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
from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, warn
from macrozoo.files import replacing
from macrozoo.results import Result, mixing
from macrozoo.studies import figure_labels, file_names, latex, page, page_words, pictures, table_layout, tables, written
from macrozoo.studies.naming import Names
from macrozoo.studies.settings import StudyFile
from macrozoo.studies.wording import fixed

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
        trust: The study's own paragraphs on how far to trust the findings, which come next.
        cautions: The warnings that follow them. Every `MacrozooWarning` of the run is added.
        verdicts: Whether the chains of each posterior have mixed.
        summary: The figures by which a grid compares its cells. The Series' name says what they measure.
        cells: For a grid, the folders in `cells/` that belong to this run.
        names: The study file's labels and units, and the names that the run has met. Use `label` and `unit`.
    """

    def __init__(self, study: StudyFile, folder: Path, progress: bool) -> None:
        self.study = study
        self.folder = folder
        self.progress = progress
        self.findings: list[str] = []
        self.trust: list[str] = []
        self.cautions: list[str] = []
        self.verdicts: list[mixing.Verdict] = []
        self.summary = pd.Series(dtype=float)
        self.cells: list[str] = []
        self.names = Names(study)
        self._lead: pictures.Picture | None = None
        self._figure_files: list[str] = []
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
                self.cautions += self.names.cautions()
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
        self.names.meet_result(result)

    def label(self, name: object) -> str:
        """Return the words that the study file's `[labels]` gives for a name, or else the name itself."""
        return self.names.label(checks.show(name))

    def unit(self, name: object) -> str:
        """Return the unit that the study file's `[units]` gives for a series, or else an empty string."""
        return self.names.unit(checks.show(name))

    def section(self, title: str, text: str = "") -> None:
        """Begin a section, with an opening paragraph if `text` is given. What is added next goes into it."""
        self._sections.append(page.PageSection(title, []))
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        """Add a paragraph of plain text."""
        self._add(page.Paragraph(text))

    def figure(self, figure: Figure, caption: str, *, name: str | None = None, lead: bool = False) -> None:
        """Show a Matplotlib figure, write it to `figures/NAME.svg`, and close it.

        A title, a tick label or an entry of a legend that is a name in `[labels]` is replaced by its label.

        Args:
            figure: The figure.
            caption: The sentences under the figure.
            name: The name of the SVG file, without its suffix. The default is the section's title and the figure's
                place in that section, as in `responses_2`. A name that is taken already gets a number.
            lead: Whether this figure shows the finding. The first such figure stands in the report's opening, and its
                section only points to it. Any later one stays in its section.
        """
        file = file_names.unused(name or self._default_figure_name(), self._figure_files)
        self._figure_files.append(file)
        figure_labels.relabel(figure, self.names.label)
        svg, picture = pictures.draw(figure, caption, file, place=len(self._figure_files))
        self._write(f"figures/{file}.svg", svg)
        if lead and self._lead is None:
            self._lead = picture
            if self._sections:
                self._add(page.PointerToLead())
        else:
            self._add(picture)

    def _default_figure_name(self) -> str:
        if not self._sections:
            return "figure"
        section = self._sections[-1]
        earlier = sum(isinstance(block, pictures.Picture | page.PointerToLead) for block in section.blocks)
        return f"{section.title}_{earlier + 1}".lower()

    def csv(self, name: str, table: pd.DataFrame) -> None:
        """Write `tables/NAME.csv` in full precision, without showing the table."""
        tables.write_csv(table, self._scratch / "tables" / f"{file_names.in_one_folder(name)}.csv")
        self.names.meet_table(table)

    def table(
        self,
        name: str,
        table: pd.DataFrame,
        caption: str,
        shown: pd.DataFrame | None = None,
        *,
        headings: Mapping[str, str] | None = None,
        decimals: Mapping[str, int] | None = None,
    ) -> None:
        """Show a table, and write it to `tables/NAME.csv` in full precision and to `tables/NAME.tex` as it is shown.

        A row's label or a column's name that is in `[labels]` is shown as its label, unless `headings` has it.

        Args:
            name: The name of the files, without their suffix.
            table: The table. Its index becomes its first columns.
            caption: The sentences above the table.
            shown: What the page shows in place of `table`, such as a few of its columns.
            headings: The words that the page shows for the names of columns and of the index. The CSV file keeps the
                names.
            decimals: How many decimals to show, by the names of columns. The others get as many as their numbers need.
                Like `headings`, it may name columns that this table lacks.

        Raises:
            InputError: If a number of decimals is not a whole number of at least zero.
        """
        self.csv(name, table)
        if shown is None:
            shown = table
        file = file_names.in_one_folder(name)
        columns = table_layout.columns_of(shown, headings or {}, decimals or {}, self.names.label)
        laid_out = table_layout.Table(columns, shown.index.nlevels, caption, file)
        self._write(f"tables/{file}.tex", latex.table(laid_out))
        self._add(laid_out)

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
        self.section(page_words.DIAGNOSTICS, text)
        self.table(
            "diagnostics",
            table,
            page_words.DIAGNOSTICS_CAPTION,
            table.rename(index=labels),
            headings=page_words.DIAGNOSTICS_HEADINGS,
            decimals={"largest R-hat": 3, "least ESS": 0},
        )
        self._overrule_if_unsettled(table["largest R-hat"].rename(index=labels))

    def _overrule_if_unsettled(self, r_hat: pd.Series) -> None:
        """Withdraw good verdicts if a quantity that they did not cover, such as a response, has not settled."""
        if r_hat.max() > mixing.LARGEST_R_HAT and all(verdict.mixed for verdict in self.verdicts):
            text = page_words.UNSETTLED.format(r_hat=fixed(r_hat.max(), 2), quantity=r_hat.idxmax())
            self.verdicts = [mixing.Verdict(False, text)]
            warn(f"{text} {page_words.TAKE_MORE_DRAWS}")

    def _add(self, block: page.Block) -> None:
        if not self._sections:
            self.section(page_words.RESULTS)
        self._sections[-1].blocks.append(block)

    def _write(self, name: str, text: str) -> None:
        with replacing(self._scratch / name) as file:
            file.write_text(text, "utf-8")

    def _write_page(self) -> None:
        opening = page.Opening(self.findings, self.trust, self.verdicts, self.cautions, self._lead)
        self._write("report.html", page.render(self.study, opening, self._sections))

    def _move_into_place(self) -> None:
        files = [path for path in self._scratch.rglob("*") if path.is_file()]
        names = [file.relative_to(self._scratch).as_posix() for file in files]
        for folder in {self.folder / "tables", *((self.folder / name).parent for name in names)}:
            try:
                folder.mkdir(exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"Cannot make the folder {folder}: {error.strerror}. Move what has that name, or choose another "
                    "output folder."
                ) from error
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
