"""Real files of the world's statistical offices, against values that were read from their raw text."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import macrozoo as mz

# These files are ambiguous. Each is refused, and the error names these options.
REFUSED = {
    "ons_gdp.csv": [{"frequency": "annual"}, {"frequency": "quarterly"}],
    "fred_graph2.xls": [{"frequency": "monthly"}, {"frequency": "annual"}, {"frequency": "quarterly"}],
    "phil_greenbook.csv": [{"layout": "down"}],
}
NOT_READ = "eviews.wf1.gz"
# Here the manifest's hint is a description, or a code that the names leave out, so it is not looked for in them.
HINTS = {
    "bls_flat_cu.txt": ["value", "value"],
    "census_elsec.xls.gz": ["revenue 1 Total", "expenditure 1 Total"],
    "esri_ci.xlsx": ["Composite Indexes Leading Index", "Composite Indexes Coincident Index"],
    "insee_quarterly.csv": ["Emploi salarié", "Emploi salarié"],
    "ons_gdp.csv": ["ABMI", "ABMI", "ABMI"],
}


def read_quietly(file, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mz.MacrozooWarning)
        return mz.read_table(file, **options)


def readings_of(file):
    if file.name not in REFUSED:
        return [read_quietly(file)]
    with pytest.raises(mz.InputError) as refusal:
        mz.read_table(file)
    for options in REFUSED[file.name]:
        assert all(f"{name}={value!r}" in str(refusal.value) for name, value in options.items())
    return [read_quietly(file, **options) for options in REFUSED[file.name]]


def period_starts(table, frequency):
    """The manifest dates a period by its first day, where some files use its last month or its last day."""
    if frequency in ("monthly", "quarterly"):
        return table.index.to_period(frequency[0].upper()).to_timestamp()
    return table.index


def has_value(table, entry, check, hint):
    words = re.findall(r"\w+", hint)
    columns = [name for name in table if all(word in name for word in words)]
    if check["date"] is None:
        rows = table.iloc[:1]
    else:
        rows = table[period_starts(table, entry["frequency"]) == pd.Timestamp(check["date"])]
    return np.isclose(rows[columns].select_dtypes(float), check["value"], rtol=1e-7, atol=0).any()


def faults_of(file, entry):
    tables = readings_of(file)
    hints = HINTS.get(file.name, [check["column_hint"] for check in entry["checks"]])
    for check, hint in zip(entry["checks"], hints, strict=True):
        if not any(has_value(table, entry, check, hint) for table in tables):
            yield f"{file.name} lacks {check}"
    if entry["first_date"] is None:
        return
    first = min(period_starts(table, entry["frequency"])[0] for table in tables)
    last_row = max(period_starts(table, entry["frequency"])[-1] for table in tables)
    last_value = max(period_starts(table.dropna(how="all"), entry["frequency"])[-1] for table in tables)
    if first != pd.Timestamp(entry["first_date"]) or pd.Timestamp(entry["last_date"]) not in (last_row, last_value):
        yield f"{file.name} runs from {first} to {last_row}"


def test_every_file_gives_the_manifests_values(shared):
    manifest = json.loads((shared / "world" / "manifest.json").read_text())
    entries = [entry for entry in manifest if entry["file"] != NOT_READ]
    assert len(entries) >= 65
    assert [fault for entry in entries for fault in faults_of(shared / "world" / entry["file"], entry)] == []


def test_an_eviews_workfile_is_refused_plainly(shared):
    with pytest.raises(mz.InputError, match="EViews"):
        mz.read_table(shared / "world" / NOT_READ)


def test_fred_md_is_transformed_by_its_codes(shared):
    file = shared / "classics" / "fred_md_as_downloaded.csv"
    raw = pd.read_csv(file, skiprows=[1])
    table = mz.read_table(file, transform=True)
    np.testing.assert_allclose(table["INDPRO"], np.log(raw["INDPRO"]).diff())
    np.testing.assert_allclose(table["CPIAUCSL"], np.log(raw["CPIAUCSL"]).diff().diff())
    np.testing.assert_allclose(table["NONBORRES"], raw["NONBORRES"].pct_change().diff())
