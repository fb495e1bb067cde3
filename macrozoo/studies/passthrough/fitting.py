"""Reading the six series and the priors, and fitting the switching model and the linear one."""

from typing import NamedTuple

import numpyro.distributions as dist
import pandas as pd

from macrozoo.data_loaders import checks
from macrozoo.data_loaders.passthrough import passthrough_data
from macrozoo.errors import InputError, one_of, warn
from macrozoo.language import say
from macrozoo.models.ms_dsge import MSDSGE
from macrozoo.models.ms_dsge.equations import SURVEYS, VARIABLES
from macrozoo.results import Estimate, Result
from macrozoo.studies.passthrough.settings import Specification, Study
from macrozoo.studies.report import Report
from macrozoo.studies.sources import Data

SERIES = [*VARIABLES, *SURVEYS]
RAW_SERIES = ["inflation", "gdp", "rate", "exchange_rate", "expected_inflation", "expected_growth"]
PRIOR_FAMILIES = ("Beta", "Gamma", "HalfNormal", "InverseGamma", "LogNormal", "Normal", "Uniform")


class Fits(NamedTuple):
    """The switching model, and the three fits that the report shows.

    Attributes:
        model: The switching model.
        estimate: Its maximum-likelihood estimate.
        linear_estimate: That of the model with one regime.
        posterior: The switching model's posterior.
        period: The data's period, such as `"quarter"`.
    """

    model: MSDSGE
    estimate: Estimate
    linear_estimate: Estimate
    posterior: Result
    period: str


def build_model(study: Study) -> MSDSGE:
    """Read the data and the priors, and return the switching model."""
    spec = study.model
    data = _read_series(study.data, spec)
    priors = {name: _prior(name, given) for name, given in study.prior.items()}
    return MSDSGE(data, spec.switching, priors=priors, sigma_floor=spec.sigma_floor)


def _read_series(source: Data, spec: Specification) -> pd.DataFrame:
    """Return the model's six series, under the model's names for them."""
    renamed = {one_of(name, SERIES, "series in model.columns"): column for name, column in spec.columns.items()}
    if spec.recipe:
        return _from_raw_series(source)
    columns = [renamed.get(name, name) for name in SERIES]
    return source.read(columns).set_axis(SERIES, axis=1)


def _from_raw_series(source: Data) -> pd.DataFrame:
    """Apply the paper's recipe. The raw series differ in frequency, so they are not joined first."""
    raw = {name: column for table in source.tables() for name, column in table.items()}
    checks.require_labels(pd.Index(raw), RAW_SERIES, "With model.recipe, data.sources")
    if any(each.focus is not None and each.focus.indicator.startswith("PIB") for each in source.sources):
        warn(
            say(
                "Focus's GDP growth is year on year, and the recipe treats it as one quarter's growth, annualised. So "
                "the expected output gap is only an approximation, most of all around turning points."
            )
        )
    return passthrough_data(*(raw[name] for name in RAW_SERIES), start=source.start, end=source.end)


def _prior(parameter: str, given: list[str | float]) -> dist.Distribution:
    """Turn a list such as `["Beta", 8, 2]` into NumPyro's distribution."""
    family = one_of(given[0], PRIOR_FAMILIES, f"distribution in prior.{parameter}")
    arguments = given[1:]
    try:
        return getattr(dist, family)(*map(float, arguments), validate_args=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"prior.{parameter}: {arguments} are not valid arguments of {family}.") from error


def fit(spec: Specification, model: MSDSGE, report: Report) -> Fits:
    """Estimate both models and draw the posterior. The switching model's two results are saved."""
    estimate = model.estimate()
    linear_estimate = MSDSGE(model.data, switching=()).estimate()
    report.save(estimate, "estimate")
    posterior = report.fit(model, determinate=spec.determinate)
    return Fits(model, estimate, linear_estimate, posterior, checks.period_name(model.data.index))
