"""The scheme `instruments`, which identifies shocks by their covariance with external instruments."""

import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, counted, listing
from macrozoo.identification.instruments import external_instruments
from macrozoo.identification.strength import WEAK, instrument_strength
from macrozoo.language import Phrase, say
from macrozoo.results import Result
from macrozoo.results.views import VARView
from macrozoo.studies.identification.base import Identifier, Scheme, SeriesOfShocks
from macrozoo.studies.identification.words import all_named, named, shock_named, shock_title
from macrozoo.studies.report import Report
from macrozoo.studies.settings import File, read
from macrozoo.studies.sources import Source, without_text
from macrozoo.studies.wording import fixed, paragraph, sample

HEADINGS = {
    "shock": Phrase("Shock"),
    "F": Phrase("First-stage F"),
    "robust_F": Phrase("Robust F"),
    "reliability": Phrase("Reliability"),
    "conditional_F": Phrase("Conditional F"),
}
DECIMALS = {"F": 1, "robust_F": 1, "reliability": 2, "conditional_F": 1}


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

    def assumption(self, report: Report, shocks: SeriesOfShocks, var: VARView) -> str:
        """Name each shock's target, and say how a posterior uses the instruments."""
        targets = [
            say(
                "The {shock} raises {series} on impact.",
                shock=shock_named(report, shock),
                series=named(report, str(series)),
            )
            for shock, series in shocks.items()
        ]
        order = ""
        if len(shocks) > 1:
            order = say(
                "Those series are the targets. Given the other series, a target does not respond within the period to "
                "the shocks that come after its own."
            )
        method = say(
            "An instrument does not update the VAR's coefficients: it only identifies the shock on each draw. The "
            "bands carry its sampling error, since each draw weights its dates afresh (the Bayesian bootstrap)."
        )
        return paragraph(_exclusion(report, var), *targets, order, method)

    def diagnose(self, report: Report, identified: Result) -> str:
        """Show the instruments' strength."""
        var = VARView.of(identified)
        strength = instrument_strength(identified)
        dates = var.array("external_instruments").dropna("date").get_index("date")
        caption = say(
            "The first stage regresses a target's residual on the instruments, over {sample}. An F below {weak} marks "
            "a weak instrument, and the robust F allows for heteroskedasticity. The reliability estimates the squared "
            "correlation of the shock with the instruments.",
            sample=sample(dates),
            weak=WEAK,
        )
        conditional = ""
        if "conditional_F" in strength:
            conditional = say("The conditional F is small if the instruments cannot tell this shock from the others.")
        report.table(
            "instrument_strength",
            strength,
            paragraph(caption, conditional),
            strength.rename(index=lambda shock: shock_title(report, shock)),
            headings=HEADINGS,
            decimals=DECIMALS,
        )
        return paragraph(
            _exclusion(report, var),
            say("The data cannot test that."),
            *(_strength_in_words(shock_named(report, str(shock)), row) for shock, row in strength.iterrows()),
        )


def _exclusion(report: Report, var: VARView) -> str:
    """Say what makes the instruments valid."""
    instruments = var.array("external_instruments").get_index("instrument")
    if len(instruments) == 1:
        return say(
            "The results assume that the external instrument, {instrument}, moves with the {shock} and with no other "
            "shock.",
            instrument=named(report, instruments[0]),
            shock=shock_named(report, var.shocks.names[0]),
        )
    return say(
        "The results assume that the external instruments, {instruments}, move with the identified shocks and with no "
        "others.",
        instruments=all_named(report, instruments),
    )


def _strength_in_words(shock: str, row: pd.Series) -> str:
    """Judge an instrument by the smallest of its F statistics."""
    least = row.drop("reliability").min()
    gaps = {"shock": shock, "least": fixed(least, 1), "weak": WEAK}
    if least >= WEAK:
        return say(
            "The instrument of the {shock} is strong enough by the usual rule: the smallest of its F statistics is "
            "{least}, and the threshold is {weak}.",
            **gaps,
        )
    return say(
        "The instrument of the {shock} is weak, so the responses may mislead: the smallest of its F statistics is "
        "{least}, and the usual threshold is {weak}.",
        **gaps,
    )
