"""Draw the README's map and print its headline: ``python benchmarks/readme_picture.py DATA``.

DATA is the folder that holds classics/. The model is that of `papers/carlino_defina.py`.
"""

import argparse
from pathlib import Path

from papers import carlino_defina

import macrozoo as mz

PICTURE = Path(__file__).parents[1] / "docs" / "us_states.png"
SURE = 0.9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    result = carlino_defina.pooled_fit(carlino_defina.income(parser.parse_args().data))

    # The responses are those of growth, so their sum over the quarters is the change in the level.
    quarters = carlino_defina.QUARTERS
    table = mz.sensitivity(result, "rate", quarters, units="percent")
    draws = quarters * mz.sensitivity_draws(result, "rate", quarters, units="percent")["cumulative_pct"]
    level = draws.median(["chain", "draw"]).to_series()
    uncertain = table["prob_negative"].between(1 - SURE, SURE, inclusive="neither")
    figure = mz.plots.choropleth(
        level, mz.us_states().polygons, label="change in real income after nine quarters, %", uncertain=uncertain
    )
    figure.savefig(PICTURE, dpi=130)

    low, median, high = draws.mean("region").quantile([0.05, 0.5, 0.95]).values
    harder = table[table["prob_harder"] >= SURE].sort_values("relative_pct").index
    print(f"The average state's real income changes by {median:.2f}% ({low:.2f}% to {high:.2f}%).")
    print(f"A fall has a probability of {SURE:.0%} in {(table['prob_negative'] >= SURE).sum()} of {len(table)} states.")
    print("Hit harder than average:", ", ".join(f"{state} ({level[state]:.2f}%)" for state in harder))


if __name__ == "__main__":
    main()
