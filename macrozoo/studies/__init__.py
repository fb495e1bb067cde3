"""Each study is one paper's whole procedure: a TOML file in; a report, tables and a posterior out.

A study's module has a ``Study`` (its settings), ``run(study, report)``, and ``example()``, the files of its demo.
"""

import os
from importlib import import_module, resources
from pathlib import Path
from types import ModuleType

from macrozoo.errors import InputError, listing, one_of

__all__ = ["STUDIES", "init_study", "run_study"]

STUDIES = ("regional-policy", "passthrough", "spatial-spillovers", "common-shock", "local-markets")


def study_module(name: str) -> ModuleType:
    return import_module(f"macrozoo.studies.{one_of(name, STUDIES, 'study').replace('-', '_')}")


def init_study(name: str, folder: str | os.PathLike[str] = ".") -> Path:
    """Write a commented study file with its example data, and one for Brazil's services. Nothing is overwritten."""
    examples, folder = study_module(name).example(), Path(folder)
    templates = resources.files(__name__) / "templates"
    files = {f"{name}.toml": (templates / f"{name}.toml").read_text("utf-8")}
    files[f"{name}-brazil.toml"] = (templates / "brazil" / f"{name}.toml").read_text("utf-8")
    files |= {f"example_data/{file}": text for file, text in examples.items()}
    encoded = {folder / file: text.replace("\r\n", "\n").encode() for file, text in files.items()}
    try:
        if changed := [path for path, data in encoded.items() if path.exists() and path.read_bytes() != data]:
            raise InputError(f"{listing(changed)} exists already, with other content. Choose another folder with -o.")
        for path, data in encoded.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    return folder / f"{name}.toml"


def run_study(
    path: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    progress: bool = True,
    device: str | None = None,
    scheduler: str | None = None,
    restart: bool = False,
) -> str:
    """Run a study file. Writes ``report.html``, ``posterior.nc`` and ``tables/*.csv``, and returns the finding.

    An interrupted run resumes from its checkpoint in ``output``, unless ``restart``. The cells of a grid run one
    after another, or on the dask cluster whose ``scheduler`` has that address.
    """
    from macrozoo.studies import grid, running, settings

    path, folder = Path(path).expanduser(), Path(output).expanduser()
    raw = settings.read_toml(path)
    study = running.validated(raw, path)
    if scheduler is not None and not study.grid:
        raise InputError(f"A scheduler runs the cells of a grid, and {path} has no [grid].")
    if restart:
        running.forget(folder)
    report = (
        grid.run(study, raw, path, folder, progress, device, scheduler)
        if study.grid
        else running.run(study, folder, progress, device)
    )
    return "\n".join([*report.findings, *(f"Caution: {caution}" for caution in report.cautions)])
