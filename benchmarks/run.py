"""Time macrozoo and its peers in one run: ``python benchmarks/run.py [CASE ...]``.

Each case has a process of its own, so that its first call compiles and its peak memory is its own.
"""

import importlib
import subprocess
import sys

MODULES = [
    "regional_policy",
    "pooled",
    "passthrough",
    "spatial",
    "factors",
    "files",
    "toolkit",
    "identification",
    "scale",
    "convergence",
]


def main(names: list[str]) -> None:
    cases = {case.__name__: case for module in MODULES for case in importlib.import_module(module).CASES}
    if unknown := set(names) - set(cases):
        raise SystemExit(f"Unknown case {', '.join(unknown)}. Choose from {', '.join(cases)}.")
    if len(names) != 1:
        codes = [subprocess.run([sys.executable, __file__, name]).returncode for name in names or cases]
        raise SystemExit(max(codes))
    figures = cases[names[0]]()
    for call in ("first", "warm"):
        if "peer_s" in figures and f"{call}_s" in figures:
            figures[f"{call}_ratio"] = figures["peer_s"] / figures[f"{call}_s"]
    print(f"{names[0]}:", ", ".join(f"{name} {value:.4g}" for name, value in figures.items()), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
