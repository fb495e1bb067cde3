"""What the schemes of `[identification]` share."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrozoo.errors import InputError, MacrozooWarning
from macrozoo.language import say
from macrozoo.models.custom import var_result
from macrozoo.results import Result, mixing
from macrozoo.results.views import VARView
from macrozoo.results.views.series import NO_SERIES
from macrozoo.studies.report import Report
from macrozoo.studies.settings import Section
from macrozoo.studies.wording import paragraph

Identifier = Callable[[Result, int, bool], Result]
"""A function that takes a posterior, a seed and whether to show progress, and identifies the posterior's shocks."""

SeriesOfShocks = dict[str, str | None]
"""Each identified shock, in the study file's order, with its target or namesake if it has one."""


class Plan(NamedTuple):
    """A `scheme` whose files have been read, and which has been checked against a VAR's series and dates."""

    scheme: "Scheme"
    shocks: SeriesOfShocks
    identifier: Identifier

    def identify(self, posterior: Result, report: Report) -> Result:
        """Identify a posterior's shocks, with the study's seed."""
        try:
            return self.identifier(posterior, report.study.sampler.seed, report.progress)
        except InputError as error:
            raise InputError(f"[identification]: {error}") from error

    def identify_and_save(self, posterior: Result, report: Report, name: str = "identified") -> Result:
        """Do the same, and save the result as `NAME.nc` if it is a new one."""
        identified = self.identify(posterior, report)
        if identified is not posterior:
            report.save(identified, name)
            _qualify_verdict(report, VARView.of(identified))
        return identified

    def write(self, report: Report, identified: Result) -> None:
        """Add the report's section on the identification, and a paragraph on how far to trust it."""
        report.section(say("Identification"), self.scheme.assumption(report, self.shocks, VARView.of(identified)))
        report.trust.append(self.scheme.diagnose(report, identified))


class Scheme(Section):
    """The keys of one scheme. A subclass sets `scheme` to its name, and defines the first three methods."""

    scheme: str

    def identifier(self) -> Identifier:
        """Read any file that the scheme names, and return the function that applies the scheme."""
        raise NotImplementedError

    def assumption(self, report: Report, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say in a paragraph what identifies the shocks of the result `var`."""
        raise NotImplementedError

    def diagnose(self, report: Report, identified: Result) -> str:
        """Add the scheme's diagnostics to the report's current section.

        Returns:
            A few plain sentences for the report's opening, on what is assumed and how well the scheme has worked.
        """
        raise NotImplementedError

    def imposed(self, shock: str, series: str | None, names: list[str]) -> list[tuple[str, int]]:
        """List the directions that a shock is given, as pairs of a series among `names` and 1 or −1.

        Most schemes only make the shock raise its own `series`.
        """
        return [] if series is None else [(series, 1)]

    def check_scaling(self, shock: str, series: str, names: list[str]) -> None:
        """Refuse to scale a shock by a series, if the scheme leaves that impact zero or without a sign."""

    def rehearse(self, identifier: Identifier, made_up: Result) -> SeriesOfShocks:
        """Try the scheme on a made-up draw, which meets every check that the posterior will, and list its shocks."""
        var = VARView.of(identifier(made_up, 0, False))
        shocks = var.shocks
        return {
            name: None if series == NO_SERIES else var.names[series]
            for name, series in zip(shocks.names, shocks.series, strict=True)
        }

    def plan(self, data: pd.DataFrame, lags: int) -> Plan:
        """Check the scheme against a VAR of these data, with no sampling.

        Raises:
            InputError: If the scheme names a series or a date that the VAR lacks, or cannot be applied to it.
        """
        try:
            identifier = self.identifier()
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", MacrozooWarning)  # Those that hold for the posterior will come again.
                shocks = self.rehearse(identifier, _white_noise(data, lags))
        except InputError as error:
            raise InputError(f"[identification]: {error}") from error
        return Plan(self, shocks, identifier)


def _qualify_verdict(report: Report, identified: VARView) -> None:
    """The verdict is on the VAR's own draws, of which a scheme that weights them leaves fewer that count."""
    effective = identified.attribute("effective_draws")
    if effective >= identified.count or not report.verdicts:
        return
    verdict = report.verdicts[-1]
    resampled = say("The identification resamples the draws, and about {effective:,.0f} count.", effective=effective)
    advice = ""
    if effective < mixing.AMPLE_ESS:
        advice = say("With so few the ends of intervals are rough, so take more draws before you publish them.")
    report.verdicts[-1] = verdict._replace(text=paragraph(verdict.text, resampled, advice))


def _white_noise(data: pd.DataFrame, lags: int) -> Result:
    """Make up a result with the VAR's series and dates, and one draw in which the series are white noise."""
    count = data.shape[1]
    draw = {
        "a0": np.diag(1 / data.std().to_numpy()),
        "lag_coef": np.zeros((lags, count, count)),
        "intercept": data.mean().to_numpy(),
    }
    return var_result({name: values[None, None] for name, values in draw.items()}, data)
