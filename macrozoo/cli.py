"""The command line. Heavy libraries load only inside a command, so that `--help` answers at once.

Typer reads each command's options from its signature, and shows its docstring as its help.
"""

import io
import os
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from macrozoo import __version__, studies
from macrozoo.errors import InputError, MacrozooWarning
from macrozoo.files import replacing

if TYPE_CHECKING:
    import pandas as pd

    from macrozoo.results import Result

BAD_INPUT = 2  # The exit status after an InputError.

app = typer.Typer(
    help="Macroeconometric models of regions and monetary policy.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Study = Annotated[str, typer.Argument(help=f"The study's name. The packaged ones are {', '.join(studies.STUDIES)}.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")]
Device = Annotated[
    str | None,
    typer.Option(help="Where to run: cpu, gpu, or one device such as gpu:0. The default is all of the best kind."),
]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"macrozoo {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass  # This only declares --version, which acts through its own callback.


def _prepare() -> None:
    """Keep compiled code between runs, and draw without a screen."""
    import jax
    import matplotlib

    from macrozoo.data_loaders.services.cache import cache_folder

    if not jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        jax.config.update("jax_compilation_cache_dir", str(cache_folder() / "jax"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    matplotlib.use("agg")


@app.command()
def run(
    file: Annotated[Path, typer.Argument(help="The study file, in TOML.")],
    output: Output = Path("results"),
    offline: Annotated[bool, typer.Option("--offline", help="Use only the downloads that are in the cache.")] = False,
    device: Device = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a dask scheduler, for a grid.")] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Drop the checkpoint of an interrupted run.")] = False,
) -> None:
    """Run a study file, and write its report, tables and posterior."""
    _prepare()
    if offline:
        os.environ["MACROZOO_OFFLINE"] = "1"
    findings = studies.run_study(
        file, output, progress=sys.stderr.isatty(), device=device, scheduler=scheduler, restart=restart
    )
    typer.echo(findings)
    typer.echo(f"The report is in {output / 'report.html'}")


@app.command()
def demo(study: Study = studies.STUDIES[0], output: Output = Path("demo"), device: Device = None) -> None:
    """Run a study on its example data, with no network."""
    file = studies.init_study(study, output)
    run(file, output, device=device)


@app.command()
def init(study: Study, output: Output = Path()) -> None:
    """Write a study's commented files, and its example data."""
    file = studies.init_study(study, output)
    typer.echo(f"Wrote {file}. Point it at your own data, and run it with: macrozoo run {file}")
    for country, services in {"brazil": "Brazil's public services", "us": "FRED"}.items():
        template = output / f"{study}-{country}.toml"
        if template.exists():  # Not every study has a template for each country.
            typer.echo(f"Wrote {template}, which reads its series from {services}.")


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A table, or a saved result (.nc).")],
    sheet: Annotated[str | None, typer.Option(help="A sheet, a file in a zip, or a Matlab or R object.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The encoding of a text file, such as cp1252.")] = None,
    separator: Annotated[str | None, typer.Option(help="The character between columns.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, a point or a comma.")] = None,
    dayfirst: Annotated[
        bool | None, typer.Option("--dayfirst/--monthfirst", help="Whether 01/02/2020 is in February or in January.")
    ] = None,
    frequency: Annotated[str | None, typer.Option(help="The frequency to take, such as monthly or annual.")] = None,
    missing: Annotated[list[str] | None, typer.Option(help="A mark of a missing value. Repeat it for several.")] = None,
    header: Annotated[int | None, typer.Option(help="The line that holds the columns' names, from 1.")] = None,
    index: Annotated[str | None, typer.Option(help="The column that holds the dates or the rows' labels.")] = None,
    layout: Annotated[str | None, typer.Option(help="The layout: down, across, long or records.")] = None,
    series: Annotated[str | None, typer.Option(help="The column of a long table that names the series.")] = None,
    values: Annotated[str | None, typer.Option(help="The column of a long table that holds the values.")] = None,
    zero: Annotated[list[str] | None, typer.Option(help="A mark of a true zero. Repeat it for several.")] = None,
    names: Annotated[str | None, typer.Option(help="How to name series of several labels: short or codes.")] = None,
    transform: Annotated[bool, typer.Option("--transform", help="Apply the codes of a 'Transform:' row.")] = False,
) -> None:
    """Show how a table is read, or what a saved result holds.

    The options are those of read_table. Each is worked out from the file unless you give it.
    """
    options = dict(locals())  # At this point the only local names are the arguments.
    del options["file"]
    if file.suffix == ".nc":
        from macrozoo import results

        typer.echo(results.describe(results.load(file)))
    else:
        from macrozoo.data_loaders.tables import describe_file

        typer.echo(describe_file(file, **options))


@app.command()
def compare(
    files: Annotated[list[Path], typer.Argument(help="Saved posteriors of the same observations.")],
    rolling: Annotated[int, typer.Option(help="How many of the last periods to score out of sample, or 0.")] = 8,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A folder for the table and figures.")] = None,
    shock: Annotated[str | None, typer.Option(help="With -o, also draw each model's responses to this shock.")] = None,
) -> None:
    """Compare models by marginal likelihood, leave-one-out and rolling log scores."""
    _prepare()
    from macrozoo import results
    from macrozoo.analysis import comparison

    posteriors = {str(file): results.load(file) for file in files}
    table = comparison.compare(posteriors, rolling)
    typer.echo(table.dropna(axis=1, how="all").round(2).to_string())
    if output is not None:
        _write_comparison(output, table, posteriors, shock)


def _write_comparison(
    folder: Path, table: "pd.DataFrame", posteriors: Mapping[str, "Result"], shock: str | None
) -> None:
    """Write `comparison.csv` and `comparison.png`, and `responses.png` if a shock is named."""
    from macrozoo import plots
    from macrozoo.analysis.responses import irf

    with replacing(folder / "comparison.csv") as file:
        table.to_csv(file)
    figures = {"comparison": plots.comparison(table)}
    if shock is not None:
        responses = {name: irf(posterior, shock, size=1.0) for name, posterior in posteriors.items()}
        figures["responses"] = plots.responses(responses)
    for name, figure in figures.items():
        with replacing(folder / f"{name}.png") as file:
            figure.savefig(file, dpi=130)


def _show_warnings_as_cautions() -> None:
    """Print the package's own warnings as "Caution: …", without the file and line that Python adds."""
    usual_format = warnings.formatwarning

    def format_warning(
        message: Warning | str, category: type[Warning], filename: str, lineno: int, line: str | None = None
    ) -> str:
        if issubclass(category, MacrozooWarning):
            return f"Caution: {message}\n"
        return usual_format(message, category, filename, lineno, line)

    warnings.formatwarning = format_warning


def main() -> None:
    """Run the command line. Bad input gives one message and exit status 2, with no traceback."""
    _show_warnings_as_cautions()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="replace")  # Findings may hold letters, such as λ, that its encoding lacks.
    try:
        app(prog_name="macrozoo")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(BAD_INPUT)
