"""The words in which the report names the model's series, parameters and regimes."""

from macrozoo.models.ms_dsge import MSDSGE
from macrozoo.studies.wording import capitalised

SERIES = {
    "inflation": "Inflation",
    "output_gap": "Output gap",
    "rate": "Interest rate",
    "depreciation": "Depreciation",
    "expected_inflation": "Expected inflation",
    "expected_output_gap": "Expected output gap",
}

SHOCKS = {"inflation": "supply", "output_gap": "demand", "rate": "policy", "depreciation": "exchange-rate"}
"""The shock of each series' equation."""

PARAMETERS = {
    "delta": "weight of expected inflation δ",
    "lam": "slope of the Phillips curve λ",
    "kappa": "pass-through κ",
    "mu": "weight of the expected output gap μ",
    "phi": "response of output to the real rate φ",
    "rho_i": "smoothing of the interest rate ρ_i",
    "beta": "response of policy to inflation β",
    "gamma": "response of policy to the output gap γ",
    "rho_e": "persistence of depreciation ρ_e",
    "alpha": "speed at which surveys adjust α",
    "sigma_as": "size of supply shocks σ_AS",
    "sigma_is": "size of demand shocks σ_IS",
    "sigma_mp": "size of policy shocks σ_MP",
    "sigma_e": "size of exchange-rate shocks σ_e",
    "stay": "probability of staying",
}


def regimes(model: MSDSGE) -> tuple[str, str]:
    """Name regimes 0 and 1. They are calm and volatile only if the size of supply shocks switches and orders them."""
    if "sigma_as" in model.switching:
        return "the calm regime", "the volatile regime"
    return "regime 0", "regime 1"


def how_regimes_differ(model: MSDSGE) -> str:
    """Say in a sentence which regime is which."""
    if "sigma_as" in model.switching:
        return "The volatile regime (regime 1) has larger supply shocks to inflation than the calm regime (regime 0)."
    return f"The {PARAMETERS[model.switching[0]]} is higher in regime 1 than in regime 0."


def parameters(model: MSDSGE) -> dict[str, str]:
    """Return the words for each row of a table of parameters, such as `lam`, `kappa` and `kappa[0]`."""
    labels = {}
    for name, words in PARAMETERS.items():
        labels[name] = capitalised(words)
        for regime, regime_name in enumerate(regimes(model)):
            labels[f"{name}[{regime}]"] = f"{capitalised(words)} in {regime_name}"
    return labels
