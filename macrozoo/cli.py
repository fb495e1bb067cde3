"""The command line. Heavy libraries load only inside a command."""

import os
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from macrozoo import __version__, studies
from macrozoo.errors import InputError, MacrozooWarning
from macrozoo.files import replacing

app = typer.Typer(
    help="Macroeconometric models of regions and monetary policy.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Study = Annotated[str, typer.Argument(help=f"One of: {', '.join(studies.STUDIES)}.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")]
Device = Annotated[str | None, typer.Option(help="cpu, gpu, or one such as gpu:0. Default: all of the best kind.")]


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
    pass  # typer reads the options from the signature, and --version acts through its own callback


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
    file: Annotated[Path, typer.Argument(help="A study file (TOML).")],
    output: Output = Path("results"),
    offline: Annotated[bool, typer.Option("--offline", help="Use cached downloads only.")] = False,
    device: Device = None,
    scheduler: Annotated[str | None, typer.Option(help="The address of a dask scheduler, for a grid.")] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Drop the checkpoint of an interrupted run.")] = False,
) -> None:
    """Run a study file: writes report.html, posterior.nc and tables/*.csv."""
    _prepare()
    if offline:
        os.environ["MACROZOO_OFFLINE"] = "1"
    typer.echo(
        studies.run_study(
            file, output, progress=sys.stderr.isatty(), device=device, scheduler=scheduler, restart=restart
        )
    )
    typer.echo(f"Report: {output / 'report.html'}")


@app.command()
def demo(study: Study = studies.STUDIES[0], output: Output = Path("demo"), device: Device = None) -> None:
    """Run a study offline on example data."""
    run(studies.init_study(study, output), output, device=device)


@app.command()
def init(study: Study, output: Output = Path()) -> None:
    """Write two commented study files: one on example data, one on Brazil's public services."""
    path = studies.init_study(study, output)
    typer.echo(f"Wrote {path} and {study}-brazil.toml. Point one at your data, then: macrozoo run {path}")


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A table, or a saved result (.nc).")],
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: Annotated[bool | None, typer.Option("--dayfirst/--monthfirst")] = None,
    frequency: str | None = None,
    missing: list[str] | None = None,
    header: int | None = None,
    index: str | None = None,
    layout: str | None = None,
    series: str | None = None,
    values: str | None = None,
) -> None:
    """Show what is understood of a file. The options are those of read_table."""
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
    rolling: Annotated[int, typer.Option(help="Score this many last periods out of sample; 0 skips it.")] = 8,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A folder for the table and figures.")] = None,
    shock: Annotated[str | None, typer.Option(help="With -o, also draw each model's responses to this shock.")] = None,
) -> None:
    """Compare models by marginal likelihood, leave-one-out and rolling log scores."""
    _prepare()
    from macrozoo import plots, results
    from macrozoo.analysis import comparison, responses

    fits = {str(file): results.load(file) for file in files}
    table = comparison.compare(fits, rolling)
    typer.echo(table.dropna(axis=1, how="all").round(2).to_string())
    if output is not None:
        with replacing(output / "comparison.csv") as file:
            table.to_csv(file)
        figures = {"comparison": plots.comparison(table)}
        if shock is not None:
            figures["responses"] = plots.responses(
                {name: responses.irf(fit, shock, size=1.0) for name, fit in fits.items()}
            )
        for name, figure in figures.items():
            with replacing(output / f"{name}.png") as file:
                figure.savefig(file, dpi=130)


def main() -> None:
    original = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *rest, **named: (  # type: ignore[assignment]
        f"Caution: {message}\n"
        if issubclass(category, MacrozooWarning)
        else original(message, category, *rest, **named)
    )
    try:
        app(prog_name="macrozoo")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(2)
