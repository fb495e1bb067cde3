"""A grid of studies: every combination of some settings, here or on a dask cluster, and their comparison."""

import contextlib
import hashlib
import itertools
import json
import math
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from macrozoo import plots, results
from macrozoo.errors import InputError
from macrozoo.files import replacing
from macrozoo.inference.devices import on_device
from macrozoo.inference.runner import progress_bar
from macrozoo.results import mixing
from macrozoo.studies import running
from macrozoo.studies.catalogue import study_module
from macrozoo.studies.report import CHECKPOINT, Report, in_words
from macrozoo.studies.settings import Located, StudyFile

MOST = 1000
Outcome = dict[str, Any]
_alone = threading.Lock()  # matplotlib and the warning filters are not safe across a worker's threads


def _axes(grid: Mapping[str, Any], keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    for key, values in grid.items():
        if isinstance(values, dict):
            yield from _axes(values, (*keys, key))
        elif isinstance(values, list) and values:
            yield (*keys, *key.split(".")), values
        else:
            raise InputError(f"grid.{'.'.join((*keys, key))} must be a list of the values to try.")


def _changed(raw: Any, keys: tuple[str, ...], value: Any) -> Any:
    """A table changes only the keys that it names."""
    own = raw if isinstance(raw, dict) else {}
    if keys:
        return own | {keys[0]: value if keys == ("weights",) else _changed(own.get(keys[0]), keys[1:], value)}
    return own | value if isinstance(value, dict) else value


def _cells(raw: dict[str, Any]) -> Iterator[tuple[dict[str, str], dict[str, Any]]]:
    """Each cell's labels, and its study."""
    axes, base = dict(_axes(raw["grid"])), {key: value for key, value in raw.items() if key != "grid"}
    if (count := math.prod(map(len, axes.values()))) > MOST:
        raise InputError(f"The grid has {count:,} cells, and the limit is {MOST:,}.")
    for section, defaults in getattr(study_module(raw["study"]), "GRID_DEFAULTS", {}).items():
        base[section] = defaults | base.get(section, {})
    for values in itertools.product(*axes.values()):
        cell, labels = base, {}
        for keys, value in zip(axes, values, strict=True):
            cell = _changed(cell, keys, value)
            parts = (
                (k if isinstance(v, dict) else f"{k} {v}" for k, v in value.items())
                if isinstance(value, dict)
                else [str(value)]
            )
            labels[".".join(keys)] = ", ".join(parts)
        yield labels, cell


def _files(value: Any) -> Iterator[Path]:
    if isinstance(value, Located):
        yield from sorted(p for p in Path(value).iterdir() if p.is_file()) if Path(value).is_dir() else [Path(value)]
    elif not isinstance(value, str) and hasattr(value, "__iter__"):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _files(item)


def _fingerprint(cells: list[dict[str, Any]], studies: list[StudyFile]) -> str:
    digest = hashlib.sha256(json.dumps([cells, results.provenance("", {})], default=str).encode())
    for path in dict.fromkeys(_files(studies)):
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def run_cell(raw: dict[str, Any], path: Path, folder: Path, device: str | None) -> Outcome:
    try:
        with _alone:
            report = running.run(running.validated(raw, path), folder, False, device)
    except Exception as error:  # one cell's failure, of whatever kind, must not stop the rest
        return {"error": str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"}
    values = {str(label): float(value) for label, value in report.summary.items()}
    return {
        "measure": report.summary.name,
        "values": values,
        "finding": report.findings[0],
        "cautions": report.cautions,
        "mixed": all(verdict.mixed for verdict in report.verdicts),
    }


def _on_cluster(jobs: Mapping[int, tuple[Any, ...]], address: str) -> Iterator[tuple[int, Outcome]]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("A scheduler needs dask.distributed: pip install '.[cluster]'.") from None
    try:
        client = Client(address, timeout=20, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No dask scheduler answers at {address}: {error}") from error
    with client:
        futures = {client.submit(run_cell, *job, pure=False): i for i, job in jobs.items()}
        for future in as_completed(futures, loop=client.loop):
            if future.status == "cancelled":
                raise InputError(f"The scheduler at {address} is gone. Run again to resume.")
            yield futures[future], {"error": repr(future.exception())} if future.status == "error" else future.result()


def run(
    study: StudyFile,
    raw: dict[str, Any],
    path: Path,
    folder: Path,
    progress: bool,
    device: str | None,
    scheduler: str | None,
) -> Report:
    labels, cells = map(list, zip(*_cells(raw), strict=True))
    saved = folder / CHECKPOINT / _fingerprint(cells, [running.validated(cell, path) for cell in cells])
    if any(other != saved for other in saved.parent.glob("*")):
        raise InputError(
            f"The checkpoint in {saved.parent} is of other data or settings. Restore those, or pass --restart."
        )
    outcomes: dict[int, Outcome] = {}
    for file in saved.glob("[0-9]*.json"):
        with contextlib.suppress(OSError, ValueError):
            outcomes[int(file.stem)] = json.loads(file.read_text())
    jobs = {
        i: (cell, path.absolute(), folder.absolute() / "cells" / str(i), device)
        for i, cell in enumerate(cells, 1)
        if i not in outcomes
    }
    finished = _on_cluster(jobs, scheduler) if scheduler else ((i, run_cell(*job)) for i, job in jobs.items())
    with on_device(None if scheduler else device), Report(study, folder, progress) as report:
        with progress_bar(len(jobs), progress, "Cells") as bar:
            for i, outcomes[i] in finished:
                if "error" not in outcomes[i]:
                    with replacing(saved / f"{i}.json") as file:
                        file.write_text(json.dumps(outcomes[i]))
                bar.update()
        report.cells = [str(i) for i, outcome in outcomes.items() if "error" not in outcome]
        _compare(
            report, pd.DataFrame(labels, pd.RangeIndex(1, len(cells) + 1, name="cell")), dict(sorted(outcomes.items()))
        )
    return report


def _compare(report: Report, table: pd.DataFrame, outcomes: dict[int, Outcome]) -> None:
    good = {i: outcome for i, outcome in outcomes.items() if "error" not in outcome}
    if not good:
        raise InputError(f"Every cell failed. The first: {outcomes[1]['error']}")
    values, measure = (
        pd.DataFrame({i: outcome["values"] for i, outcome in good.items()}),
        next(iter(good.values()))["measure"],
    )
    for i, outcome in outcomes.items():
        report.cautions += (
            [f"Cell {i}: {text}" for text in outcome["cautions"]]
            if i in good
            else [f"Cell {i} failed: {outcome['error']}"]
        )
    if unmixed := [i for i, outcome in good.items() if not outcome["mixed"]]:
        report.verdicts.append(mixing.Verdict(False, f"The chains have not mixed in cell {in_words(unmixed)}."))
    else:
        report.verdicts.append(mixing.Verdict(True, "The draws of every finished cell pass the check of mixing."))
    ranks = values.rank()
    table = table.assign(
        status=["done" if i in good else "failed" for i in table.index],
        mean=values.mean(),
        rank_correlation=pd.concat([ranks, ranks.mean(axis=1).rename("all")], axis=1).corr()["all"],
        finding=[outcome.get("finding", outcome.get("error")) for outcome in outcomes.values()],
    )
    steady = ((values > 0).all(axis=1) | (values < 0).all(axis=1)).sum()
    report.findings.append(
        f"{len(good)} of {len(table)} cells finished. {steady} of the {len(values)} figures ({measure}) keep "
        f"their sign in all of them."
    )
    report.section("Comparison", "Each cell's own report and results are in cells/, under its number.")
    report.table(
        "grid",
        table,
        "The mean is over each cell's figures; the correlation is with their mean rank.",
        table.drop(columns="finding"),
    )
    named = values.add_prefix("cell ").rename_axis("label")
    report.figure(
        plots.sweep(named, measure), "Each mark is a cell. Of more than 60 rows, the 30 at each end are drawn."
    )
    report.table("grid_values", named, f"Each cell's figures: {measure}.")
