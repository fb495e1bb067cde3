"""Reading large simulated files."""

import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from timing import Figures, once, peak_gb

import macrozoo as mz


def estban() -> Figures:
    """240 monthly files of 9,000 rows and 66 columns, summed by region."""
    rng = np.random.default_rng(0)
    codes = 3500000 + np.arange(5570)
    table = pd.DataFrame(rng.integers(10**5, size=(9000, 62))).rename(columns=lambda j: f"VERBETE_{140 + j}_NAME")
    table = pd.concat([pd.DataFrame({"#DATA_BASE": "MONTH", "UF": "SP", "CODMUN": np.arange(9000)}), table], axis=1)
    text = "ESTBAN\nData\n" + table.assign(CODMUN_IBGE=rng.choice(codes, 9000)).to_csv(sep=";", index=False)
    places = pd.DataFrame({"municipality_code": codes, "immediate_code": codes % 510})
    with tempfile.TemporaryDirectory() as folder:
        for month in pd.date_range("2002", periods=240, freq="MS").strftime("%Y%m"):
            Path(folder, f"{month}_ESTBAN.CSV").write_text(text.replace("MONTH", month))
        spent = once(lambda: mz.estban(folder, municipalities=places, downloader=mz.Downloader(progress=False)))
    return {"first_s": spent, "peak_gb": peak_gb(), "file_mb": len(text) / 1e6}


def against_pandas(table: pd.DataFrame, with_pandas: Callable[[Path], pd.DataFrame]) -> Figures:
    """Time both readers on the same file, in turns, and check that they agree."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.csv")
        table.to_csv(file, index=False)
        first = once(lambda: mz.read_table(file))
        turns = [(once(lambda: mz.read_table(file)), once(lambda: with_pandas(file))) for _ in range(5)]
        np.testing.assert_allclose(mz.read_table(file), with_pandas(file), rtol=1e-9)
        size = file.stat().st_size
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    return {"first_s": first, "warm_s": ours, "peer_s": theirs, "peak_gb": peak_gb(), "file_mb": size / 1e6}


def wide_table(decimals: int = 3) -> Figures:
    """800 months of 5,000 series, against pandas.read_csv."""
    values = np.random.default_rng(0).normal(100, 20, size=(800, 5000)).round(decimals)
    table = pd.DataFrame(values).add_prefix("series_")
    table.insert(0, "date", pd.date_range("1950", periods=800, freq="MS"))
    return against_pandas(table, lambda file: pd.read_csv(file, index_col="date", parse_dates=True))


def wide_table_all_digits() -> Figures:
    """The same with unrounded numbers."""
    return wide_table(decimals=15)


def long_table() -> Figures:
    """2 million rows, of 400 months and 5,000 series, against pandas.read_csv and a pivot."""
    months = pd.date_range("1990", periods=400, freq="MS").strftime("%Y-%m-%d")
    series = [f"series_{number:04}" for number in range(5000)]
    table = pd.MultiIndex.from_product([months, series], names=["date", "series"]).to_frame(index=False)
    table["value"] = np.random.default_rng(0).normal(100, 20, len(table)).round(3)

    def with_pandas(file: Path) -> pd.DataFrame:
        return pd.read_csv(file, parse_dates=["date"]).pivot(index="date", columns="series", values="value")

    return against_pandas(table, with_pandas)


CASES = [estban, wide_table, wide_table_all_digits, long_table]
