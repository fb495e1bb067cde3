"""Gertler and Karadi (2015): a monetary shock, with surprises in futures prices as its instrument."""

from pathlib import Path

import macrozoo as mz

from .tables import Table, number


def tables(folder: Path) -> dict[str, Table]:
    data = mz.read_table(folder / "classics/gertler_karadi_2015.csv")
    estimate = mz.SVAR(data[["gs1", "logcpi", "logip", "ebp"]], lags=12).estimate(replications=0)
    surprises = data.loc["1991-01":"2012-06", "ff4_tc"]
    identified = mz.external_instruments(estimate, surprises, {"monetary": "gs1"}, progress=False)

    strength = mz.instrument_strength(identified)
    impact = 100 * mz.irf(identified, "monetary", horizon=0).sel(horizon=0).to_series()
    rows = [
        ["Months in the first stage", "258", number(strength.attrs["periods"], 0)],
        ["F", "21.55", number(strength.loc["monetary", "F"])],
        ["Robust F", "17.64", number(strength.loc["monetary", "robust_F"])],
        ["Impact on the one-year rate, basis points", "roughly 25", number(impact["gs1"], 1)],
        ["Impact on the excess bond premium, basis points", "roughly 10", number(impact["ebp"], 1)],
    ]
    return {"shock": Table(["Figure", "Published", "Ours"], rows)}
