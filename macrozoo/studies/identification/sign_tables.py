"""The tables and the figure that show how a search for rotations went."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from macrozoo import plots
from macrozoo.language import say
from macrozoo.results.views import VARView
from macrozoo.studies import text_width
from macrozoo.studies.report import Report
from macrozoo.studies.wording import fixed, paragraph, percent

LABEL_WIDTH = 55  # This is in ems.
FIGURE_WIDTH = 10  # This is in inches, as is the next.
BAR_HEIGHT = 0.3


def failures(report: Report, rates: pd.Series, sentences: Mapping[str, str], *, has_narrative: bool) -> None:
    """List and draw the restrictions, with the share of rotations that fail each. `sentences` has their words."""
    in_sentences = rates.rename(index=sentences)
    narrative = ""
    if has_narrative:
        narrative = say("A narrative restriction is judged only on the rotations that meet the signs and ratios.")
    report.table(
        "restriction_failures",
        rates.rename("failure_rate").to_frame(),
        paragraph(say("Each row is one restriction, with the share of the rotations that fail it."), narrative),
        in_sentences.map(percent).to_frame("failure_rate"),
        headings={"restriction": say("Restriction"), "failure_rate": say("Rotations that fail it")},
    )
    report.figure(
        _bars(in_sentences),
        say(
            "Each bar is the share of the rotations that fail one restriction, with the hardest to meet at the top. A "
            "long bar marks an assumption that rules out much, and so does much to shape the results."
        ),
        name="restriction_failures",
    )


def _bars(rates: pd.Series) -> Figure:
    """Draw the rates of failure, with room for a sentence beside each bar."""
    wrapped = rates.rename(index=lambda sentence: text_width.wrapped(sentence, LABEL_WIDTH, most_lines=2))
    figure = plots.restriction_failures(wrapped)
    (axes,) = figure.axes
    figure.set_size_inches(FIGURE_WIDTH, 1 + BAR_HEIGHT * len(axes.patches))
    axes.xaxis.set_major_formatter(PercentFormatter(xmax=1, decimals=0))
    return figure


def search(report: Report, var: VARView) -> None:
    """Show how many rotations were accepted, and how many draws that is worth."""
    headings = {
        "acceptance_rate": say("Rotations accepted"),
        "narrative_acceptance_rate": say("Share that meet the narrative"),
        "effective_draws": say("Effective draws"),
        "unstable_share": say("Draws with no long run"),
    }
    figures = {name: float(var.attribute(name)) for name in headings if var.attribute(name) is not None}
    table = pd.DataFrame(figures, pd.Index([var.count], name="draws"))
    shares = {name: percent(share) for name, share in figures.items() if name != "effective_draws"}
    report.table(
        "sign_search",
        table,
        say(
            "The resampling repeats some draws and drops others, and the effective draws say how many count. To have "
            "more, raise identification.rotations or sampler.draws."
        ),
        table.assign(**shares).rename(index=lambda draws: fixed(draws, 0)),
        headings=headings | {"draws": say("Draws")},
        decimals={"effective_draws": 0},
    )
