"""Bias, coverage and size at the papers' sizes: ``python benchmarks/calibration.py [DESIGN ...] [--samples N]``.

Each design in ``truths/`` has a fixed truth that is not drawn from our priors. Sample i always has seed i. The output
is the tables of docs/calibration.md. With ``--keep FOLDER`` finished samples are kept, so that a run can be resumed.
"""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from truths import factors, identification, projections, regions, spatial, svar, switching
from truths.records import Design

import macrozoo as mz

DESIGNS = (
    svar.DESIGNS
    | regions.DESIGNS
    | identification.DESIGNS
    | projections.DESIGNS
    | spatial.DESIGNS
    | factors.DESIGNS
    | switching.DESIGNS
)
LEAST_COVERAGE = 0.84
SIZES = (0.02, 0.10)
COLUMNS = {
    "truth": "Truth",
    "bias": "Bias",
    "squared error": "RMSE",
    "rank correlation": "Rank correlation",
    "cover 68": "68% band",
    "cover 90": "90% band",
    "rejects": "Rejects at 5%",
    "warns": "Warns",
    "silent": "Wrong, no warning",
    "missing": "No answer",
}


def one_sample(design: Design, seed: int) -> list[dict[str, Any]]:
    """The figures of each quantity, and whether the product gave the warning that belongs to it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        records = list(design.run(seed))
    said = " ".join(str(warning.message) for warning in caught if warning.category is mz.MacrozooWarning)
    rows = []
    for record in records:
        row: dict[str, Any] = {"quantity": record.quantity, **record.figures}
        if record.warning:
            wrong = record.figures.get("rejects", 1 - record.figures.get("cover 90", float("nan")))
            row["warns"] = float(record.warning in said)
            row["silent"] = wrong * (1 - row["warns"])
        rows.append(row)
    return rows


def all_samples(name: str, count: int, folder: Path | None) -> pd.DataFrame:
    file = folder / f"{name}.jsonl" if folder else None
    done = [json.loads(line) for line in file.read_text().splitlines()] if file and file.exists() else []
    for seed in range(len(done), count):
        done.append(one_sample(DESIGNS[name], seed))
        if file:
            with file.open("a") as kept:
                kept.write(json.dumps(done[-1]) + "\n")
    return pd.DataFrame([row for sample in done[:count] for row in sample])


def cell(figure: str, values: pd.Series) -> str:
    """The mean over samples, with its Monte Carlo standard error. A figure that misses its target is bold."""
    if values.isna().all():
        return ""
    mean = values.mean()
    if figure == "truth":
        return f"{round(mean, 12):.3g}"
    if figure in ("warns", "missing"):
        return f"{100 * mean:.0f}"
    if figure == "bias":
        return f"{mean:+.3f} ({values.sem():.3f})"
    if figure == "squared error":  # The error of its root follows by the delta method.
        return f"{mean**0.5:.4f} ({values.sem() / (2 * mean**0.5):.4f})"
    if figure == "rank correlation":
        return f"{mean:.2f} ({values.sem():.2f})"
    text = f"{100 * mean:.1f} ({100 * values.sem():.1f})"
    misses = {"cover 90": mean < LEAST_COVERAGE, "rejects": not SIZES[0] <= mean <= SIZES[1]}
    return f"**{text}**" if misses.get(figure) else text


def markdown(name: str, samples: pd.DataFrame, count: int) -> str:
    figures = [figure for figure in COLUMNS if figure in samples]
    if "missing" in figures and not samples["missing"].any():
        figures.remove("missing")
    header = ["Quantity", *(COLUMNS[figure] for figure in figures)]
    lines = [header, ["---"] * len(header)]
    for quantity, rows in samples.groupby("quantity", sort=False):
        lines.append([str(quantity), *(cell(figure, rows[figure]) for figure in figures)])
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"`{name}`, {count} samples: {DESIGNS[name].title}\n\n{table}\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help=f"default: all of {', '.join(DESIGNS)}")
    parser.add_argument("--samples", type=int, help="default: each design's own number")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep finished samples here, and reuse them")
    arguments = parser.parse_args()
    if unknown := set(arguments.designs) - set(DESIGNS):
        parser.error(f"unknown design {', '.join(sorted(unknown))}")
    if arguments.keep:
        arguments.keep.mkdir(parents=True, exist_ok=True)
    for name in arguments.designs or DESIGNS:
        count = arguments.samples or DESIGNS[name].samples
        print(markdown(name, all_samples(name, count, arguments.keep), count), flush=True)


if __name__ == "__main__":
    main()
