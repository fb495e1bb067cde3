"""What the identified shocks do: their responses, and their shares of the forecast-error variance."""

from typing import NamedTuple

import xarray as xr

from macrozoo.analysis.bands import bands
from macrozoo.analysis.responses import irf
from macrozoo.analysis.var.decompositions import variance_shares
from macrozoo.language import Phrase
from macrozoo.results.views.base import sample_dims
from macrozoo.studies.rewording import reworded
from macrozoo.studies.svar.fitting import Fit, Inputs
from macrozoo.studies.svar.settings import Specification


class Effects(NamedTuple):
    """Summaries of the draws, for each identified shock.

    Attributes:
        responses: The responses, as (quantile, shock, horizon, variable).
        chance_of_fall: The probability that a response is negative, as (shock, horizon, variable).
        shares: The variance shares, as (quantile, shock, horizon, variable).
        mean_shares: Their means, which unlike medians add up, as (shock, horizon, variable).
        average_response: The main shock's response averaged over the horizons, as (chain, draw, variable).
        summed: The series whose responses and shares are those of their running sums.
        is_reversed: Whether `model.size` gives the main shock the opposite sign to the one that identified it.
        period: The data's period, such as `"month"`.
    """

    responses: xr.DataArray
    chance_of_fall: xr.DataArray
    shares: xr.DataArray
    mean_shares: xr.DataArray
    average_response: xr.DataArray
    summed: list[str]
    is_reversed: bool = False
    period: str = "period"

    def summed_by(self, name: str) -> str | None:
        """The period over which a series is summed, or None if it is not."""
        return self.period if name in self.summed else None


def measure(spec: Specification, inputs: Inputs, fit: Fit) -> Effects:
    """Summarise one shock at a time, since the draws of all of them together may not fit in memory."""
    responses = []
    chances = []
    shares = []
    mean_shares = []
    for shock in inputs.shocks:
        paths = _responses(spec, inputs, fit, shock)
        if shock == inputs.shocks[0]:
            average_response = paths.mean("horizon").drop_vars("shock")
        responses.append(bands(paths))
        chances.append((paths < 0).mean(sample_dims(paths)))
        share = _shares(spec, inputs, fit, shock)
        shares.append(bands(share))
        mean_shares.append(share.mean(sample_dims(share)))
    return Effects(
        period=inputs.period,
        responses=xr.concat(responses, "shock").transpose("quantile", ...),
        chance_of_fall=xr.concat(chances, "shock"),
        shares=xr.concat(shares, "shock").transpose("quantile", ...),
        mean_shares=xr.concat(mean_shares, "shock"),
        average_response=average_response,
        summed=spec.cumulative,
        is_reversed=_is_reversed(spec, inputs, fit),
    )


def _is_reversed(spec: Specification, inputs: Inputs, fit: Fit) -> bool:
    if spec.size is None:
        return False
    impact = irf(fit.identified, inputs.shocks[0], 0, variables=inputs.normalise)
    return spec.size * impact.median().item() < 0


def _responses(spec: Specification, inputs: Inputs, fit: Fit, shock: str) -> xr.DataArray:
    """One shock's responses on each draw. Only the main shock is scaled."""
    if shock == inputs.shocks[0] and inputs.normalise is not None:
        with reworded(Phrase("Leave out model.size, or name another series in model.normalise.")):
            paths = irf(fit.identified, shock, inputs.horizon, spec.size, normalise=inputs.normalise)
    else:
        paths = irf(fit.identified, shock, inputs.horizon)
    return paths.where(~paths["variable"].isin(spec.cumulative), paths.cumsum("horizon"))


def _shares(spec: Specification, inputs: Inputs, fit: Fit, shock: str) -> xr.DataArray:
    """One shock's variance shares on each draw."""
    shares = variance_shares(fit.identified, inputs.horizon, [shock]).isel(shock=0)
    if not spec.cumulative:
        return shares
    of_sums = variance_shares(fit.identified, inputs.horizon, [shock], cumulative=True).isel(shock=0)
    return shares.where(~shares["variable"].isin(spec.cumulative), of_sums)
