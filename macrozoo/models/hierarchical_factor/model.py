"""The labelled hierarchical factor model."""

import functools
import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from macrozoo.data_loaders import checks
from macrozoo.errors import InputError, counted, listing, one_of, warn, whole_number
from macrozoo.inference.nested_factors import Panel, State
from macrozoo.inference.precision import require_float64
from macrozoo.inference.runner import Sampler, chunk_for, run_chains
from macrozoo.language import Phrase, say
from macrozoo.models.base import Draws, Folder, Model, Run, fitting
from macrozoo.models.hierarchical_factor import classical, program, replication, starts
from macrozoo.models.substitution import refuse_draws_of_fit
from macrozoo.results import Estimate, Result
from macrozoo.results.container import Labels
from macrozoo.results.views.factors import COMPONENTS, ComponentsView

LARGE_BIAS = 0.1
"""`estimate` warns if it finds a national or a group share above this in shuffled data."""

PILOT_SWEEPS = 150
"""A pilot chain takes this many sweeps to warm up, and as many again to measure its mode."""

# The standard deviation of the noise that each chain adds to the group factors from which it starts.
SPREAD_AT_MODE = 0.1
SPREAD_IF_DISPERSED = 3


def _standardised_panel(data: pd.DataFrame, groups: pd.Series) -> Panel:
    """Put the data in the form that the estimators use, and check that there are groups to tell apart."""
    group_of_unit, names = pd.factorize(groups, sort=True)
    if len(names) < 2:
        raise InputError(
            f"All units are in {names[0]!r}. Group and national parts differ only with two or more groups."
        )
    size = np.bincount(group_of_unit)
    alone = names[size == 1]
    if len(alone):
        warn(
            say(
                "The group {names} has one unit, whose group and local parts cannot be told apart. Read their sum.",
                names=listing(alone),
            )
        )
    y = ((data - data.mean()) / data.std()).to_numpy().T
    missing = np.isnan(y)

    # Panel's hints are for compiled code. The model keeps NumPy arrays, which are float64 outside JAX's scope too.
    arrays: dict[str, Any] = {
        "y": np.nan_to_num(y),
        "missing": missing if missing.any() else None,
        "group": group_of_unit,
        "size": size.astype(float),
    }
    return Panel(**arrays)


def _note_on_bias(shuffled_share: np.ndarray) -> str:
    """Say what the paper's estimator finds in data with nothing in common, and warn if that is much."""
    national_share, group_share, _ = shuffled_share.mean(axis=0)
    note = Phrase(
        "On shuffled data, which have nothing in common, the paper's estimator gives a national share of "
        "{national_share:.0%} and a group share of {group_share:.0%}.",
        national_share=national_share,
        group_share=group_share,
    )
    if max(national_share, group_share) > LARGE_BIAS:
        warn(
            say("{note} The sample is too short or the groups too small for it: use the posterior's shares.", note=note)
        )
    return str(note)


class HierarchicalFactor(Model):
    """Split each unit's variance into national, group and local shares (Camara and Rocha).

    `estimate` is the paper's decomposition by least squares, after Forni and Reichlin (2001). `fit` is the Bayesian
    factor model of Kose, Otrok and Whiteman (2003).

    Args:
        panel: A row for each date and a column of growth rates for each unit. Each column is standardised. Only `fit`
            takes missing values.
        groups: The group of each column, by label.
        lags: The longest lag in the regressions of `estimate`, and the order of the autoregressions of `fit`.

    Raises:
        InputError: If a unit is constant, has too few values or has no group, or if there is only one group.

    Examples:
        >>> import macrozoo as mz
        >>> panel, groups = mz.simulated_nested_panel([20, 20, 20], periods=80)
        >>> mz.HierarchicalFactor(panel, groups)
        HierarchicalFactor: 60 units in 3 groups of 20 to 20
          80 quarters (2000-01-01 to 2019-10-01), 2 lags, 0 missing values
    """

    samplers = ("gibbs",)
    main_parameters = ("share",)
    remedy = Phrase("Take more draws, or in Python give fit() a larger thin.")
    dims = {
        # The data.
        "y": ("date", "unit"),
        "group_of": ("unit",),
        "group_size": ("unit",),
        "unit_mean": ("unit",),
        "unit_sd": ("unit",),
        # Both estimators.
        "share": ("unit", "component"),
        # The paper's estimator.
        "weight": ("unit",),
        "covariance_share": ("unit",),
        "shuffled_share": ("unit", "component"),
        "path": ("component", "date", "unit"),
        # The Bayesian model.
        "national_factor": ("date",),
        "national_loading": ("unit",),
        "national_ar": ("lag",),
        "group_factor": ("date", "group"),
        "group_loading": ("unit",),
        "group_scale": ("group",),
        "group_ar": ("group", "lag"),
        "group_lp": ("group",),
        "several_modes": ("group",),
        "local_sd": ("unit",),
        "local_ar": ("unit", "lag"),
    }

    def __init__(self, panel: pd.DataFrame, groups: Mapping[Any, Any] | pd.Series, lags: int = 2) -> None:
        data = checks.time_series(panel, "panel", missing=True)
        self.lags = whole_number(lags, "lags", 0)
        needed = 2 * self.lags + 5
        short = data.columns[data.count() < needed]
        if len(short):
            raise InputError(f"{listing(short)} of panel has too few values: {self.lags} lags need at least {needed}.")
        checks.refuse_constant(data, "panel")
        self._data = data
        self._groups = checks.categories(groups, list(data.columns), "groups")
        self._panel = _standardised_panel(data, self._groups)

    def __repr__(self) -> str:
        dates = self._data.index
        size = self._groups.value_counts()
        return (
            f"HierarchicalFactor: {len(self._groups)} units in {len(size)} groups of {size.min()} to {size.max()}\n"
            f"  {len(dates)} {checks.period_name(dates)}s ({checks.show(dates[0])} to {checks.show(dates[-1])}), "
            f"{counted(self.lags, 'lag')}, {self._data.isna().sum().sum()} missing values"
        )

    def result_coords(self) -> dict[str, Labels]:
        """The labels of the dates, units, groups, components and lags."""
        return {
            "date": self._data.index,
            "unit": self._data.columns,
            "group": sorted(set(self._groups)),
            "component": COMPONENTS,
            "lag": np.arange(1, self.lags + 1),
        }

    def result_options(self) -> dict[str, Any]:
        """The number of lags, which is the model's only setting."""
        return {"lags": self.lags}

    def data_groups(self) -> dict[str, xr.Dataset]:
        """The panel in its own units, with each unit's group and what standardises it."""
        constants = {
            "group_of": np.array(self._groups, str),
            "group_size": self._groups.map(self._groups.value_counts()).to_numpy(int),
            "unit_mean": self._data.mean(),
            "unit_sd": self._data.std(),
        }
        return {
            "observed_data": self.labelled({"y": self._data.to_numpy(copy=True)}),
            "constant_data": self.labelled(constants),
        }

    def estimate(self, stages: int = 2, national: str = "projection", *, shuffles: int = 10, seed: int = 0) -> Estimate:
        """Decompose each unit by regressing it on lags of its group's aggregate and of the national one.

        This is Forni and Reichlin's (2001) estimator. It finds common parts even in noise, the more so in small groups
        and short samples. `fit` has no such bias.

        Args:
            stages: The first stage weights a group's units equally, and each later one reweights them.
            national: With `"projection"`, the national part is the projection on the national lags, and the shares sum
                to one. With `"product"`, it is the paper's equation 6, which leaves a `covariance_share`.
            shuffles: The bias is measured on this many copies of the panel, in each of which every unit's dates are in
                a random order of their own. Zero skips that.
            seed: The seed of the shuffles.

        Returns:
            An estimate whose `params` are `share` (unit, component) and each unit's `weight` in its group's aggregate.
            The group `derived` holds `path` (component, date, unit) and the mean `shuffled_share`. The estimator has
            no standard errors, so `stderr` is NaN.

        Raises:
            InputError: If the panel has missing values, or too few rows for the lags.

        Examples:
            >>> import macrozoo as mz
            >>> panel, groups = mz.simulated_nested_panel([20, 20, 20], periods=80)
            >>> estimate = mz.HierarchicalFactor(panel, groups).estimate()
            >>> round(float(estimate.params["share"].sel(unit="U0000").sum()), 6)
            1.0
        """
        checks.numeric_table(self._data, "panel (only fit() takes gaps)")
        product = one_of(national, ["projection", "product"], "national") == "product"
        dates = len(self._data)
        needed = 3 * self.lags + 5
        if dates < needed:
            raise InputError(f"Too few rows: estimate() needs {needed} for {self.lags} lags, and panel has {dates}.")
        stages = whole_number(stages, "stages")
        shuffles = whole_number(shuffles, "shuffles", 0)
        seed = whole_number(seed, "seed", 0)

        y = np.asarray(self._panel.y).T
        group = np.asarray(self._panel.group)
        decompose = functools.partial(classical.decompose, group=group, lags=self.lags, stages=stages, product=product)
        paths, weights = decompose(y)
        if stages > 2:
            has_company = self._panel.size[group] > 1
            largest = weights[has_company].max(initial=0)
            warn(
                say(
                    "Stages beyond two run a group's weight to one unit; the largest is now {largest:.2f}.",
                    largest=largest,
                )
            )

        share = classical.shares(paths)
        estimates = {"share": share, "weight": weights}
        if product:
            estimates["covariance_share"] = 1 - share.sum(axis=1)

        # The paths are NaN on the first dates, which the lags use up.
        lost = dates - paths.shape[1]
        derived = {"path": np.pad(paths, ((0, 0), (lost, 0), (0, 0)), constant_values=np.nan)}

        note = "This estimator overstates the common shares in small groups and short samples."
        if shuffles:
            rng = np.random.default_rng(seed)
            by_chance = []
            for _ in range(shuffles):
                shuffled_paths, _weights = decompose(rng.permuted(y, axis=0))
                by_chance.append(classical.shares(shuffled_paths))
            derived["shuffled_share"] = np.mean(by_chance, axis=0)
            note = _note_on_bias(derived["shuffled_share"])

        params = self.labelled(estimates)
        return self.build_estimate(
            params,
            params * np.nan,
            {"derived": self.labelled(derived)},
            note=note,
            stages=stages,
            national=national,
            shuffles=shuffles,
            seed=seed,
        )

    @classmethod
    def from_result(cls, result: Result) -> Self:
        """The model that gave an estimate or a posterior, built again from its data and options."""
        view = ComponentsView.of(result)
        view.require_whole("unit", "date")
        return cls(view.observed(), view.group_of, view.options["lags"])

    @staticmethod
    def replicate(result: Result, seed: int) -> xr.DataArray:
        """Draw new observations, each given the factors and its unit's observed past, as in the log likelihood."""
        return replication.replicate(ComponentsView.of(result), np.random.default_rng(seed))

    def numpyro_model(self) -> None:
        """The model of `fit` as a NumPyro program, which observes the standardised panel as `y`.

        Examples:
            >>> import jax
            >>> import macrozoo as mz
            >>> from numpyro.infer import Predictive
            >>> panel, groups = mz.simulated_nested_panel([20, 20, 20], periods=80)
            >>> model = mz.HierarchicalFactor(panel, groups)
            >>> draw_sites = Predictive(model.numpyro_model, num_samples=10)
            >>> with jax.enable_x64(True):
            ...     sites = jax.eval_shape(draw_sites, jax.random.key(0))  # This finds the shapes without drawing.
            >>> sites["group_loading"].shape
            (10, 60)
        """
        require_float64()
        refuse_draws_of_fit("national_factor", "innovations")
        program.program(self.lags, self._panel)

    def _search_modes(
        self, kernel: Sampler, start: State, run: Run, length: int, chunk: int
    ) -> tuple[State, np.ndarray]:
        """Run the pilot chains. Return each group's best mode as a start, and which groups have several modes."""

        def run_batch(batch: int, inputs: program.ChainInputs) -> Draws:
            seed = run.seed + 2**32 + batch  # The offset keeps the pilots' streams apart from the main chains'.
            return run_chains(kernel, inputs, draws=length, chains=run.chains, warmup=length, seed=seed, chunk=chunk)

        pilots = starts.run_pilots(self._panel, start, run.chains, run_batch)
        return starts.best_modes(self._panel, start, pilots), starts.several_modes(self._panel, pilots)

    def _warn_of_modes(self, several_modes: np.ndarray) -> None:
        names = np.array(self.result_coords()["group"])[several_modes]
        if len(names):
            warn(
                say(
                    "The posterior has several modes in the groups {names}. Chains do not move between them, so "
                    "whatever R-hat says, those groups' shares may depend on the seed, and their intervals may be too "
                    "narrow. Seasons and outliers are the usual causes.",
                    names=listing(names, len(names)),
                )
            )

    @fitting
    def fit(
        self,
        draws: int = 1000,
        chains: int = 4,
        warmup: int | None = None,
        seed: int = 0,
        sampler: str | None = None,
        progress: bool = True,
        *,
        thin: int = 5,
        dispersed: bool = False,
        device: Any = None,
        checkpoint: Folder = None,
    ) -> Result:
        """Draw from the posterior of Kose, Otrok and Whiteman's (2003) model, by Gibbs sampling.

        Unit i of group g follows y_it = a_i n_t + b_i e_gt + l_it, where the national factor n, the group factor e and
        the local component l are all autoregressive. Each group's loadings are shrunk by a learned `group_scale`.
        Groups whose posterior has several modes are named in a warning.

        Args:
            draws: The number of draws of each chain.
            chains: The number of chains.
            warmup: The draws to discard first, by default 300.
            seed: The same seed gives the same draws.
            sampler: `"gibbs"` is the only one.
            progress: Whether to show a progress bar.
            thin: The number of sweeps for each draw.
            dispersed: Whether the chains start apart. By default they start at the best modes that pilot chains find.
            device: Where to run, as for `on_device`.
            checkpoint: A folder from which an interrupted fit resumes.

        Returns:
            The posterior of `share` (unit, component), the factors, the loadings and the autoregressions, in ArviZ's
            container. The loadings refer to the standardised panel, and the log likelihood is conditional on the
            factors. `several_modes` in `constant_data` marks the groups of the warning.

        Examples:
            >>> import macrozoo as mz
            >>> panel, groups = mz.simulated_nested_panel([20, 20, 20], periods=80)
            >>> result = mz.HierarchicalFactor(panel, groups).fit(draws=100, chains=2, warmup=30, progress=False)
            >>> dict(result.posterior["share"].sizes)
            {'chain': 2, 'draw': 100, 'unit': 60, 'component': 3}
        """
        sampler = self._sampler(sampler)
        thin = whole_number(thin, "thin")
        run = self._run(draws, chains, warmup, seed, progress, default_warmup=300)
        kernel = program.gibbs(thin)
        chunk = chunk_for(run.chains * self._data.size, most=50)
        pilot_draws = math.ceil(PILOT_SWEEPS / thin)

        start = starts.principal_components(self._panel, self.lags)
        if dispersed:
            spread = np.float64(SPREAD_IF_DISPERSED)
            several_modes = np.zeros(len(self._panel.size), bool)
        else:
            spread = np.float64(SPREAD_AT_MODE)
            start, several_modes = self._search_modes(kernel, start, run, pilot_draws, chunk)
        sampled = run_chains(kernel, program.ChainInputs(self._panel, start, spread), chunk=chunk, **run._asdict())

        # The sampler sees y/sd. In the data's own units, each observed value's log density is lower by log sd.
        observed = self._data.notna().to_numpy()
        sampled["log_likelihood"]["y"] -= observed @ np.log(self._data.std().to_numpy())

        if run.draws >= pilot_draws:  # Shorter chains differ by chance.
            several_modes |= starts.several_modes(self._panel, sampled)
        self._warn_of_modes(several_modes)
        return self.build_result(
            sampled,
            {"several_modes": several_modes.astype("int8")},
            dispersed=int(dispersed),
            sampler=sampler,
            seed=run.seed,
            warmup=run.warmup,
            thin=thin,
        )
