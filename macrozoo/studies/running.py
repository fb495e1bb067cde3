"""Running one study."""

import shutil
import warnings
from pathlib import Path
from typing import Any

from macrozoo.errors import InputError, MacrozooWarning, listing
from macrozoo.inference.devices import on_device
from macrozoo.studies import settings
from macrozoo.studies.catalogue import STUDIES, study_module
from macrozoo.studies.report import CHECKPOINT, Report
from macrozoo.studies.settings import StudyFile


def validated(raw: dict[str, Any], path: Path) -> StudyFile:
    if "study" not in raw:
        raise InputError(f'{path} must name its study, as in study = "{STUDIES[0]}". Choose from {listing(STUDIES)}.')
    return settings.validate(study_module(raw["study"]).Study, raw, path)


def forget(folder: Path) -> None:
    for checkpoint in [folder / CHECKPOINT, *folder.glob(f"cells/*/{CHECKPOINT}")]:
        shutil.rmtree(checkpoint, ignore_errors=True)


def run(study: StudyFile, folder: Path, progress: bool, device: str | None) -> Report:
    """The package's warnings become the report's cautions."""
    with on_device(device), Report(study, folder, progress) as report:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", MacrozooWarning)
            study_module(study.study).run(study, report)
        for warning in {str(warning.message): warning for warning in caught}.values():
            if issubclass(warning.category, MacrozooWarning):
                report.cautions.append(str(warning.message))
            else:
                warnings.warn(warning.message, stacklevel=2)
    return report
