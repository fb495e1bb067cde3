"""Running the cells of a grid, one by one or on a dask cluster, so that an interrupted run can resume."""

import contextlib
import hashlib
import json
import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import psutil

from macrozoo import results
from macrozoo.data_loaders.services.http import offline_by_default
from macrozoo.errors import InputError
from macrozoo.files import replacing
from macrozoo.inference import memory
from macrozoo.inference.devices import on_device
from macrozoo.inference.runner import progress_bar
from macrozoo.language import Language, current, say, speaking, spoken
from macrozoo.plots.style import words
from macrozoo.studies import running
from macrozoo.studies.cells import Cell, Failed, Finished, Outcome, expand
from macrozoo.studies.grid_comparison import compare_cells
from macrozoo.studies.report import CHECKPOINT, Report
from macrozoo.studies.settings import Located, StudyFile, Toml, is_inherited, language_of

# Matplotlib, the warning filters and the environment are not safe across the threads of a cluster's worker.
_one_cell_at_a_time = threading.RLock()

USABLE_SHARE = 0.8  # Dask pauses a worker that has used this share of its memory limit, and soon after kills it.


class Job(NamedTuple):
    """The arguments of `run_cell` for one cell. The paths are absolute, so that a worker finds them."""

    raw: Toml
    path: Path
    folder: Path
    device: str | None


def run(
    study: StudyFile,
    raw: Toml,
    path: Path,
    folder: Path,
    progress: bool,
    device: str | None,
    scheduler: str | None,
) -> Report:
    """Run each cell that has not finished yet into `cells/N/`, and write the report that compares them all.

    Args:
        study: The study file's settings.
        raw: Its contents, as they were read.
        path: Its path.
        folder: The output folder.
        progress: Whether to show a progress bar.
        device: Where each cell runs.
        scheduler: The address of a dask scheduler, or None to run the cells here.
    """
    if "language" in study.grid and is_inherited(study, "language"):
        raise InputError(
            f"{path}: grid.language is not allowed, since the cells and the report that compares them share one "
            'language. Write language = "pt" or language = "en" at the top of the file.'
        )
    language = language_of(study)
    cells = expand(raw)
    checkpoint = _checkpoint_folder(folder, list(cells.values()), path)
    outcomes = _saved_outcomes(checkpoint, language)
    jobs = {
        number: Job(cell.raw, path.absolute(), folder.absolute() / "cells" / str(number), device)
        for number, cell in cells.items()
        if number not in outcomes
    }
    if scheduler:
        arriving = _run_on_cluster(jobs, scheduler)
        own_device = None  # Only the workers need to have the device.
    else:
        arriving = _run_here(jobs)
        own_device = device

    with speaking(language), on_device(own_device), Report(study, folder, progress) as report:
        with progress_bar(len(jobs), progress, "Cells") as bar:
            for number, outcome in arriving:
                outcomes[number] = outcome
                _save_outcome(checkpoint, number, outcome)
                bar.update()
        report.cells = [str(number) for number, outcome in outcomes.items() if isinstance(outcome, Finished)]
        compare_cells(report, cells, dict(sorted(outcomes.items())))
    return report


def run_cell(raw: Toml, path: Path, folder: Path, device: str | None) -> Outcome:
    """Run one cell. Its failure, of whatever kind, is returned and not raised, so that the other cells go on."""
    try:
        with _one_cell_at_a_time:
            report = running.run(running.validated(raw, path), folder, progress=False, device=device)
    except InputError as error:
        return Failed(str(error))
    except Exception as error:
        return Failed(f"{type(error).__name__}: {error}")
    with speaking(language_of(report.study)):
        return _finished(report)


def _finished(report: Report) -> Finished:
    """Take from a cell's report what the grid's report needs."""
    of_unused_keys = report.names.cautions()  # Another cell may use those keys, so the grid's report judges them anew.
    return Finished(
        measure=words(report.summary.name or say("study's own summary")),
        values={str(label): float(value) for label, value in report.summary.items()},
        finding=report.findings[0] if report.findings else "",
        cautions=[caution for caution in report.cautions if caution not in of_unused_keys],
        mixed=all(verdict.mixed for verdict in report.verdicts),
        names=report.names.met(),
        words={str(name): spoken(label) for name, label in report.summary_labels.items()},
        language=current(),
    )


def run_cell_on_worker(job: Job, offline: bool) -> Outcome:
    """Run one cell on a dask worker, within that worker's memory limit, and offline if the grid's own process is."""
    from distributed import get_worker

    with _one_cell_at_a_time:
        variables = {}
        if offline:
            variables["MACROZOO_OFFLINE"] = "1"
        limit = get_worker().memory_manager.memory_limit
        if limit and "MACROZOO_MAX_GB" not in os.environ:
            free_in_worker = max(USABLE_SHARE * limit - psutil.Process().memory_info().rss, 0)
            variables["MACROZOO_MAX_GB"] = str(min(free_in_worker, memory.available()) / 1e9)
        with _environment(variables):
            return run_cell(*job)


@contextlib.contextmanager
def _environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables and then restore them, because a worker goes on to serve other runs."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)


def _run_here(jobs: Mapping[int, Job]) -> Iterator[tuple[int, Outcome]]:
    for number, job in jobs.items():
        yield number, run_cell(*job)


def _run_on_cluster(jobs: Mapping[int, Job], address: str) -> Iterator[tuple[int, Outcome]]:
    """Yield each cell's number and outcome, in the order in which the workers finish them."""
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("A scheduler needs dask.distributed. Install it with pip install '.[cluster]'.") from None
    try:
        client = Client(address, timeout=20, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers at {address}: {error}") from error
    offline = offline_by_default()
    with client:
        numbers = {client.submit(run_cell_on_worker, job, offline, pure=False): number for number, job in jobs.items()}
        for future in as_completed(numbers, loop=client.loop):
            if future.status == "cancelled":
                raise InputError(f"The scheduler at {address} is gone. Run again to resume.")
            if future.status == "error":
                yield numbers[future], Failed(repr(future.exception()))
            else:
                yield numbers[future], future.result()


def _checkpoint_folder(folder: Path, cells: list[Cell], path: Path) -> Path:
    """Return the folder for this grid's finished cells, and refuse to go on beside those of another grid."""
    checkpoint = folder / CHECKPOINT / _fingerprint(cells, path)
    if any(other != checkpoint for other in checkpoint.parent.glob("*")):
        raise InputError(
            f"The checkpoint in {checkpoint.parent} is of other data or settings. Restore those, or pass --restart."
        )
    return checkpoint


def _fingerprint(cells: list[Cell], path: Path) -> str:
    """Check every cell's settings, and return a text that changes with them, their files or the libraries' versions.

    The report's language changes no number, so it is left out.
    """
    contents = [cell.raw for cell in cells]
    studies = [running.validated(raw, path) for raw in contents]
    if is_inherited(studies[0], "language"):
        contents = [{key: value for key, value in raw.items() if key != "language"} for raw in contents]
    digest = hashlib.sha256(json.dumps([contents, results.provenance("", {})], default=str).encode())
    for input_file in dict.fromkeys(_input_files(studies)):
        with input_file.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def _input_files(setting: object) -> Iterator[Path]:
    """Yield every file that is named anywhere within a setting. A folder stands for the files in it."""
    if isinstance(setting, Located):
        path = Path(setting)
        if path.is_dir():
            yield from sorted(file for file in path.iterdir() if file.is_file())
        else:
            yield path
    elif isinstance(setting, dict):
        yield from _input_files(setting.values())
    elif isinstance(setting, Iterable) and not isinstance(setting, str):  # A section yields (key, value) pairs.
        for part in setting:
            yield from _input_files(part)


def _saved_outcomes(checkpoint: Path, language: Language) -> dict[int, Outcome]:
    """Read the cells that an interrupted run finished. One that is damaged, or in another language, runs again."""
    outcomes: dict[int, Outcome] = {}
    for file in checkpoint.glob("[0-9]*.json"):
        with contextlib.suppress(OSError, ValueError, TypeError):
            outcome = Finished(**json.loads(file.read_text()))
            if outcome.language == language:
                outcomes[int(file.stem)] = outcome
            else:
                file.unlink()  # The report that it stands for is about to be replaced.
    return outcomes


def _save_outcome(checkpoint: Path, number: int, outcome: Outcome) -> None:
    """Keep a finished cell. A failed one is not kept, so a resumed run tries it again."""
    if isinstance(outcome, Finished):
        with replacing(checkpoint / f"{number}.json") as file:
            file.write_text(json.dumps(outcome._asdict()))
