"""The scheme `instruments`, which identifies shocks by their covariance with external instruments."""

import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, counted, listing
from macrozoo.identification.instruments import external_instruments
from macrozoo.identification.strength import WEAK, instrument_strength
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks, the_shocks
from macrozoo.studies.report import Report
from macrozoo.studies.settings import File, read
from macrozoo.studies.sources import Source, without_text
from macrozoo.studies.wording import in_words, number, paragraph

HEADINGS = {
    "shock": "Shock",
    "F": "First-stage F",
    "robust_F": "Robust F",
    "reliability": "Reliability",
    "conditional_F": "Conditional F",
}


class Instruments(Scheme):
    """The arguments of `external_instruments`.

    Attributes:
        instruments: A file or a source, with a column for each instrument. It may cover only part of the sample, and
            its rows may be events that are dated by day.
        targets: The series that each instrument's shock raises on impact, or a table from the shocks' names to those.
    """

    scheme: str = "instruments"
    instruments: File | Source
    targets: str | list[str] | dict[str, str]

    def identifier(self) -> Identifier:
        """Read the instruments, and return the function that identifies a posterior with them."""
        table = self._read()
        targets = 1 if isinstance(self.targets, str) else len(self.targets)
        if table.shape[1] != targets:
            raise InputError(
                f"There must be one instrument for each target, but there is a column for {listing(table.columns)}, "
                f"and {counted(targets, 'target')}. To pick columns, write instruments = "
                f'{{ file = "…", columns = ["{table.columns[0]}"] }}.'
            )
        return lambda posterior, seed, progress: external_instruments(posterior, table, self.targets, seed, progress)

    def _read(self) -> pd.DataFrame:
        if isinstance(self.instruments, str):
            return without_text(read(self.instruments), self.instruments)
        try:
            return self.instruments.load_irregular()
        except InputError as error:
            raise InputError(f"The source of the instruments: {error}") from error

    def rehearse(self, identifier: Identifier, made_up: Result) -> SeriesOfShocks:
        """Do as any scheme does, and put the advice on an instrument of a higher frequency in a study file's terms."""
        try:
            return super().rehearse(identifier, made_up)
        except InputError as error:
            if "mz.transforms.resample" not in str(error):
                raise
            frequency = "yearly" if checks.months_apart(VARView.of(made_up).dates) == 12 else "quarterly"
            raise InputError(
                f"{error} In a study file, write instruments = "
                f'{{ file = "…", steps = [{{ do = "resample", to = "{frequency}", how = "sum" }}] }}.'
            ) from error

    def assumption(self, shocks: SeriesOfShocks, var: VARView) -> str:
        """Name the instruments and their targets, and say how a posterior uses them."""
        instruments = in_words(map(repr, var.array("external_instruments").get_index("instrument")))
        targets = in_words(map(repr, shocks.values()))
        if len(shocks) == 1:
            assumed = (
                f"{the_shocks(list(shocks))} identified by the external instrument {instruments}, which is assumed to "
                f"be correlated with that shock and with no other. The shock raises {targets} on impact."
            )
        else:
            assumed = (
                f"{the_shocks(list(shocks))} identified by the external instruments {instruments}, which are assumed "
                f"to be correlated with those shocks and with no others. Their targets are {targets}. Given the other "
                "series, a target does not respond within the period to the shocks that come after its own."
            )
        return paragraph(
            assumed,
            "An instrument does not update the VAR's coefficients: it only identifies the shock on each draw. The "
            "bands carry its sampling error, since each draw weights its dates afresh (the Bayesian bootstrap).",
        )

    def diagnose(self, report: Report, identified: Result) -> str:
        """Show the instruments' strength."""
        strength = instrument_strength(identified)
        dates = VARView.of(identified).array("external_instruments").dropna("date").get_index("date")
        caption = (
            f"The first stage regresses a target's residual on the instruments, over "
            f"{counted(len(dates), checks.period_name(dates))} from {checks.show(dates[0])} to "
            f"{checks.show(dates[-1])}. An F below {WEAK} marks a weak instrument, and the robust F allows for "
            "heteroskedasticity. The reliability estimates the squared correlation of the shock with the instruments."
        )
        if "conditional_F" in strength:
            caption += " The conditional F is small if the instruments cannot tell this shock from the others."
        report.table("instrument_strength", strength, caption, headings=HEADINGS)
        return paragraph(
            *(_strength_in_words(str(shock), row) for shock, row in strength.iterrows()),
            "An instrument identifies its shock, and does not update the VAR's coefficients.",
        )


def _strength_in_words(shock: str, row: pd.Series) -> str:
    statistics = f"a first-stage F of {number(row['F'])} and a robust F of {number(row['robust_F'])}"
    if "conditional_F" in row:
        statistics += f", with a conditional F of {number(row['conditional_F'])}"
    verdict = f"is weak by the usual threshold of {WEAK}"
    if row.drop("reliability").min() >= WEAK:
        verdict = f"passes the usual threshold of {WEAK}"
    return f"The shock {shock!r} is identified by an external instrument, which {verdict}: it has {statistics}."
