"""Running one study, from the contents of its file to its report."""

import shutil
import warnings
from pathlib import Path

from macrozoo.errors import InputError, MacrozooWarning, listing
from macrozoo.inference.devices import on_device
from macrozoo.language import speaking
from macrozoo.studies import settings
from macrozoo.studies.catalogue import STUDIES, study_module
from macrozoo.studies.report import CHECKPOINT, Report
from macrozoo.studies.settings import StudyFile, Toml


def validated(raw: Toml, path: Path) -> StudyFile:
    """Check the contents of the study file at `path` against the settings of the study that it names."""
    if "study" not in raw:
        raise InputError(f'{path} must name its study, as in study = "{STUDIES[0]}". Choose from {listing(STUDIES)}.')
    schema = study_module(raw["study"]).Study
    return settings.validate(schema, raw, path)


def forget(folder: Path) -> None:
    """Remove the checkpoints of an interrupted run from an output folder, including those of a grid's cells."""
    for checkpoint in [folder / CHECKPOINT, *folder.glob(f"cells/*/{CHECKPOINT}")]:
        shutil.rmtree(checkpoint, ignore_errors=True)


def run(study: StudyFile, folder: Path, progress: bool, device: str | None) -> Report:
    """Run a study and write its output to a folder. The package's warnings become the report's cautions."""
    with speaking(settings.language_of(study)), on_device(device), Report(study, folder, progress) as report:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MacrozooWarning)
            study_module(study.study).run(study, report)
        without_repeats = {str(warning.message): warning for warning in caught}
        for text, warning in without_repeats.items():
            if issubclass(warning.category, MacrozooWarning):
                report.cautions.append(text)
            else:  # Another library's warning is passed on to the caller.
                warnings.warn(warning.message, stacklevel=2)
    return report
