"""Stock and Watson (2001): the variance shares of a recursive VAR in three series."""

from pathlib import Path

import macrozoo as mz

from .tables import Table, number

LABELS = {"inflation": "Inflation", "unemployment": "Unemployment", "fed_funds": "Funds rate"}
# Table 1.B, by series and quarters ahead: the forecast's standard error, and the percentage due to each shock.
PUBLISHED = {
    ("inflation", 1): (0.96, (100, 0, 0)),
    ("inflation", 4): (1.34, (88, 10, 2)),
    ("inflation", 8): (1.75, (82, 17, 1)),
    ("inflation", 12): (1.97, (82, 16, 2)),
    ("unemployment", 1): (0.23, (1, 99, 0)),
    ("unemployment", 4): (0.64, (0, 98, 2)),
    ("unemployment", 8): (0.79, (7, 82, 11)),
    ("unemployment", 12): (0.92, (16, 66, 18)),
    ("fed_funds", 1): (0.85, (2, 19, 79)),
    ("fed_funds", 4): (1.84, (9, 50, 41)),
    ("fed_funds", 8): (2.44, (12, 60, 28)),
    ("fed_funds", 12): (2.63, (16, 59, 25)),
}


def tables(folder: Path) -> dict[str, Table]:
    data = mz.read_table(folder / "classics/stock_watson_2001.csv")
    estimate = mz.SVAR(data[list(LABELS)], lags=4).estimate(replications=0)
    shares = 100 * mz.variance_shares(estimate, horizon=11)
    errors = (mz.irf(estimate, horizon=11) ** 2).sum("shock").cumsum("horizon") ** 0.5

    rows = []
    for (name, quarters), (published_error, published_shares) in PUBLISHED.items():
        place = {"variable": name, "horizon": quarters - 1}
        rows.append(
            [
                f"{LABELS[name]}, {quarters}",
                number(published_error),
                number(errors.sel(place)),
                " / ".join(number(share, 0) for share in published_shares),
                " / ".join(number(share, 0) for share in shares.sel(place)),
            ]
        )
    return {"shares": Table(["Series, quarters ahead", "Published error", "Ours", "Published shares", "Ours"], rows)}
