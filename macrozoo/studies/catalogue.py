"""Finding a study by name, writing its templates, and running a study file. Heavy libraries load only when needed."""

import os
from pathlib import Path
from types import ModuleType

from macrozoo import registry
from macrozoo.errors import InputError, listing, one_of
from macrozoo.language import say, speaking

STUDIES = tuple(registry.STUDIES.built_in)
"""The names of the packaged studies."""


def register_study(name: str, module: ModuleType) -> None:
    """Register a study of your own, so that `init_study` and `run_study` find it.

    A package can instead declare the module as an entry point in the group ``macrozoo.studies``, which the command
    line and a cluster's workers find too.

    Args:
        name: What a study file calls it, as in ``study = "name"``.
        module: The study's module, which has ``Study`` and ``run``.

    Raises:
        InputError: If the module lacks either, or the name is that of a packaged study.

    Examples:
        >>> import macrozoo as mz
        >>> from macrozoo.studies import local_markets  # A module of your own goes here.
        >>> mz.register_study("my-markets", local_markets)
    """
    missing = [member for member in ("Study", "run") if not hasattr(module, member)]
    if missing:
        raise InputError(f"The module of the study {name!r} has no {listing(missing)}.")
    registry.STUDIES.register(name, module)


def study_module(name: str) -> ModuleType:
    """The module of the study that has this name."""
    return registry.STUDIES.get(name if name in STUDIES else one_of(name, registry.STUDIES.names(), "study"))


def _starting_files(name: str) -> dict[str, str]:
    """The text of a study's templates and example data, by the path that each is written to."""
    module = study_module(name)
    folder = Path(getattr(module, "__file__", None) or "").parent
    if not hasattr(module, "__file__") or not (folder / "template.toml").is_file():
        raise InputError(f"The study {name!r} has no template.toml beside its module.")
    files = {f"{name}.toml": (folder / "template.toml").read_text("utf-8")}
    has_own_folder = hasattr(module, "__path__")
    for template in sorted(folder.glob("*.toml")) if has_own_folder else []:
        if template.name != "template.toml":
            files[f"{name}-{template.name}"] = template.read_text("utf-8")
    examples = module.example() if hasattr(module, "example") else {}
    return files | {f"example_data/{file}": text for file, text in examples.items()}


def init_study(name: str, folder: str | os.PathLike[str] = ".") -> Path:
    """Write a study's commented templates and its example data. Nothing is overwritten.

    A packaged study has one template that runs on the example data, and one that reads Brazil's public services.
    ``regional-policy`` also has one that reads the US states' series from FRED.

    Args:
        name: The study, such as ``"regional-policy"``.
        folder: Where to write.

    Returns:
        The path of the template that runs on the example data.

    Raises:
        InputError: If one of the files exists already, with other content.

    Examples:
        >>> import tempfile
        >>> import macrozoo as mz
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     print(mz.init_study("common-shock", folder).name)
        common-shock.toml
    """
    folder = Path(folder)
    files = {folder / file: text.replace("\r\n", "\n").encode() for file, text in _starting_files(name).items()}
    try:
        changed = [path for path, data in files.items() if path.exists() and path.read_bytes() != data]
        if changed:
            raise InputError(f"{listing(changed)} exists already, with other content. Choose another folder with -o.")
        for path, data in files.items():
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
    """Run a study file, and write ``report.html``, ``posterior.nc`` and the folders ``tables`` and ``figures``.

    A scheme in ``[identification]`` that is not recursive adds ``identified.nc``.

    Args:
        path: The study file.
        output: The folder to write to. An interrupted run resumes from its checkpoint there. What an earlier run
            wrote there and this one does not is removed, unless you have changed it.
        progress: Whether to show progress bars.
        device: Where to run, as for `on_device`.
        scheduler: The address of a dask scheduler, to run the cells of a grid on its cluster and not one by one.
        restart: Whether to drop the checkpoint of an interrupted run.

    Returns:
        The findings, what the study says of how far to trust them, and any cautions, each on a line of its own.
        They are in the report's language.

    Raises:
        InputError: If the study file or its data are wrong. Earlier output in the folder is left as it was.

    Examples:
        >>> import tempfile
        >>> from pathlib import Path
        >>> import macrozoo as mz
        >>> settings = '''
        ... study = "regional-policy"
        ... data.series = "series.csv"
        ... model = { aggregates = ["rate"], policy = "rate", lags = 1, horizon = 5, compare_lags = [] }
        ... sampler.draws = 100
        ... '''
        >>> with tempfile.TemporaryDirectory() as name:
        ...     folder = Path(name)
        ...     mz.us_states().series[["CA", "TX", "rate"]].to_csv(folder / "series.csv")
        ...     _ = (folder / "study.toml").write_text(settings)
        ...     print(mz.run_study(folder / "study.toml", folder / "results", progress=False))
        After an unexpected rise of 1 in 'rate', the regional series ...
    """
    from macrozoo.studies import grid, running, settings, wording

    path = Path(path).expanduser()
    folder = Path(output).expanduser()
    raw = settings.read_toml(path)
    study = running.validated(raw, path)
    settings.refuse_unused_addresses(raw, path)
    if scheduler is not None and not study.grid:
        raise InputError(f"A scheduler runs the cells of a grid, and {path} has no [grid].")
    if restart:
        running.forget(folder)
    if study.grid:
        report = grid.run(study, raw, path, folder, progress, device, scheduler)
    else:
        report = running.run(study, folder, progress, device)
    with speaking(settings.language_of(study)):
        cautions = [say("Caution: {caution}", caution=caution) for caution in report.cautions]
    lines = [*report.findings, *report.trust, *cautions]
    return "\n".join(lines).replace(wording.MINUS, "-")  # Not every terminal's encoding has a true minus sign.
