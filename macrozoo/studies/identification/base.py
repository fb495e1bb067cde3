"""What the schemes of `[identification]` share."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from macrozoo.errors import InputError, MacrozooWarning
from macrozoo.models.custom import var_result
from macrozoo.results import Result, mixing
from macrozoo.results.views import VARView
from macrozoo.results.views.series import NO_SERIES
from macrozoo.studies.report import Report
from macrozoo.studies.settings import Section
from macrozoo.studies.wording import in_words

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
        """Do the same, and save the result as `identified.nc` if it is a new one."""
        identified = self.identify(posterior, report)
        if identified is not posterior:
            report.save(identified, name)
            _qualify_verdict(report, VARView.of(identified))
        return identified

    def write(self, report: Report, identified: Result) -> None:
        """Add the report's section on the identification, and its finding."""
        report.section("Identification", self.scheme.assumption(self.shocks, VARView.of(identified)))
        report.findings.append(self.scheme.diagnose(report, identified))


class Scheme(Section):
    """The keys of one scheme. A subclass sets `scheme` to its name, and defines the first three methods."""

    scheme: str

    def identifier(self) -> Identifier:
        """Read any file that the scheme names, and return the function that applies the scheme."""
        raise NotImplementedError

    def assumption(self, shocks: SeriesOfShocks, var: VARView) -> str:
        """Say in a paragraph what identifies the shocks of the result `var`."""
        raise NotImplementedError

    def diagnose(self, report: Report, identified: Result) -> str:
        """Add the scheme's diagnostics to the report's current section, and return them in a few sentences."""
        raise NotImplementedError

    def imposed(self, shock: str, series: str | None) -> str:
        """Say which responses of a shock, whose own `series` this is, were given their direction and so not found."""
        return f"The direction of {series!r} only fixes the shock's sign."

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
    text = f"{report.verdicts[-1].text} The identification resamples them, and about {effective:,.0f} count."
    if effective < mixing.AMPLE_ESS:
        text += " With so few the ends of intervals are rough, so take more draws before you publish them."
    report.verdicts[-1] = report.verdicts[-1]._replace(text=text)


def _white_noise(data: pd.DataFrame, lags: int) -> Result:
    """Make up a result with the VAR's series and dates, and one draw in which the series are white noise."""
    count = data.shape[1]
    draw = {
        "a0": np.diag(1 / data.std().to_numpy()),
        "lag_coef": np.zeros((lags, count, count)),
        "intercept": data.mean().to_numpy(),
    }
    return var_result({name: values[None, None] for name, values in draw.items()}, data)


def the_shocks(names: list[str]) -> str:
    """Begin a sentence, as in "The shock 'monetary' is" and "The shocks 'demand' and 'supply' are"."""
    if len(names) == 1:
        return f"The shock {names[0]!r} is"
    return f"The shocks {in_words(map(repr, names))} are"
