"""The words in which the report names the model's series, parameters and regimes."""

from typing import NamedTuple

from matplotlib.axes import Axes

from macrozoo.language import Phrase, say, spoken
from macrozoo.models.ms_dsge import MSDSGE
from macrozoo.plots import style
from macrozoo.studies import text_width
from macrozoo.studies.passthrough.fitting import RAW_SERIES
from macrozoo.studies.passthrough.settings import Specification
from macrozoo.studies.report import Report
from macrozoo.studies.wording import capitalised

SERIES = {
    "inflation": Phrase("Inflation"),
    "output_gap": Phrase("Output gap"),
    "rate": Phrase("Interest rate"),
    "depreciation": Phrase("Depreciation"),
    "expected_inflation": Phrase("Expected inflation"),
    "expected_output_gap": Phrase("Expected output gap"),
}

SHOCKS = {
    "inflation": Phrase("supply shock"),
    "output_gap": Phrase("demand shock"),
    "rate": Phrase("policy shock"),
    "depreciation": Phrase("exchange-rate shock"),
}
"""The shock of each series' equation."""

SHOCK_SIZES = {"sigma_as": "inflation", "sigma_is": "output_gap", "sigma_mp": "rate", "sigma_e": "depreciation"}
"""Each standard deviation of a shock, with the series in whose unit it is."""

PARAMETERS = {
    "delta": Phrase("weight of expected inflation δ"),
    "lam": Phrase("slope of the Phillips curve λ"),
    "kappa": Phrase("short-run pass-through κ"),
    "mu": Phrase("weight of the expected output gap μ"),
    "phi": Phrase("response of output to the real rate φ"),
    "rho_i": Phrase("smoothing of the interest rate ρ"),
    "beta": Phrase("response of policy to inflation β"),
    "gamma": Phrase("response of policy to the output gap γ"),
    "rho_e": Phrase("persistence of depreciation ρ"),
    "alpha": Phrase("speed at which surveys adjust α"),
    "sigma_as": Phrase("size of supply shocks σ"),
    "sigma_is": Phrase("size of demand shocks σ"),
    "sigma_mp": Phrase("size of policy shocks σ"),
    "sigma_e": Phrase("size of exchange-rate shocks σ"),
    "stay": Phrase("probability of staying"),
}

PANEL_WIDTH = 17  # This is the room, in ems, for the title of the narrowest panel.


class SeriesWords(NamedTuple):
    """The label and the unit of each of the model's six series. A unit that is not known is empty."""

    labels: dict[str, str]
    units: dict[str, str]

    def with_units(self) -> dict[str, str]:
        """Return each series' label, with its unit in brackets."""
        return {name: with_unit(label, self.units[name]) for name, label in self.labels.items()}


def series(report: Report, spec: Specification) -> SeriesWords:
    """Look each series up in `[labels]` and `[units]`, under the data's name for it and then under the model's."""
    labels = {}
    units = {}
    for name, words in SERIES.items():
        keys = [spec.columns.get(name, name), name]
        given = [report.label(key) for key in keys if report.label(key) != key]
        labels[name] = given[0] if given else spoken(words)
        units[name] = report.unit(keys[0]) or report.unit(name)
    if spec.recipe:  # The study file's units are then those of the raw series, which the recipe converts.
        report.names.meet(RAW_SERIES)
        units = dict.fromkeys(SERIES, say("fraction a quarter"))
        units["output_gap"] = say("fraction of trend output")
        units["expected_output_gap"] = units["output_gap"]
    return SeriesWords(labels, units)


def with_unit(words: str, unit: str) -> str:
    """Add a unit in brackets, if there is one."""
    return f"{words} ({unit})" if unit else words


def set_title(axes: Axes, *lines: str) -> None:
    """Replace a panel's title, wrapping each line that is too long for it."""
    wrapped = [text_width.wrapped(line, PANEL_WIDTH, most_lines=2) for line in lines]
    axes.title.set_text(style.text("\n".join(wrapped)))


def set_ylabel(axes: Axes, *lines: str) -> None:
    """Label the vertical axis of a low panel, leaving out any line that is empty."""
    wrapped = [text_width.wrapped(line, PANEL_WIDTH - 3, most_lines=2) for line in lines if line]
    axes.set_ylabel(style.text("\n".join(wrapped)), fontsize=8)


def ordering_parameter(model: MSDSGE) -> str:
    """Return the parameter that tells the regimes apart. It is higher in the second by definition."""
    return "sigma_as" if "sigma_as" in model.switching else model.switching[0]


def regimes(model: MSDSGE) -> tuple[str, str]:
    """Name the two regimes. They are calm and volatile only if the size of a shock tells them apart."""
    if ordering_parameter(model) in SHOCK_SIZES:
        return say("calm regime"), say("volatile regime")
    return say("low regime"), say("high regime")


def with_regimes_named(model: MSDSGE, warning: str) -> str:
    """Name the regime in a warning of the library's that opens with its number. Such warnings are about an estimate."""
    for number, regime in enumerate(regimes(model)):
        numbered = say("Regime {number}", number=number)
        if warning.startswith(numbered):
            return say("In the maximum-likelihood fit, the {regime}", regime=regime) + warning.removeprefix(numbered)
    return warning


def how_regimes_differ(model: MSDSGE) -> str:
    """Say in a sentence which regime is which."""
    ordering = ordering_parameter(model)
    if ordering == "sigma_as":
        return say("The volatile regime is the one with the larger shocks to inflation.")
    return say(
        "The {regime} is the one in which this parameter is higher: {parameter}.",
        regime=regimes(model)[1],
        parameter=PARAMETERS[ordering],
    )


def parameters(model: MSDSGE, words: SeriesWords) -> dict[str, str]:
    """Return the words for each row of a table of parameters, such as `lam`, `kappa` and `kappa[0]`."""
    labels = {}
    for name, phrase in PARAMETERS.items():
        parameter = capitalised(spoken(phrase))
        unit = words.units[SHOCK_SIZES[name]] if name in SHOCK_SIZES else ""
        labels[name] = with_unit(parameter, unit)
        for number, regime in enumerate(regimes(model)):
            in_regime = say("{parameter} in the {regime}", parameter=parameter, regime=regime)
            labels[f"{name}[{number}]"] = with_unit(in_regime, unit)
    return labels
