"""Reading simulated ESTBAN files of the real ones' size."""

import tempfile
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


CASES = [estban]
