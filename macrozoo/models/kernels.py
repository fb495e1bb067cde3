"""The models' own samplers as NumPyro kernels, alone or as blocks of ``numpyro.infer.Gibbs``.

Each runs the user's program at the other blocks' values, and reads the hyperparameters and scales that it passed to
``numpyro_model``. So the kernel cannot fall out of step with the program.
"""

import copy
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax
from jax import Array
from numpyro import handlers
from numpyro.infer.mcmc import MCMCKernel

from macrozoo.errors import InputError
from macrozoo.models.bma import program as bma
from macrozoo.models.svar import program as svar

Sites = dict[str, Array]
"""The values of a program's sites, by name."""

Arguments = tuple[Any, ...]
Keywords = dict[str, Any] | None


class BlockState(NamedTuple):
    """A kernel's state. NumPyro expects these names, and ``z`` holds the values of the kernel's sites."""

    z: Sites
    rng_key: Array


class _Block(MCMCKernel):
    """What NumPyro asks of a kernel. A subclass names its ``sites``, and draws them in ``_draw``."""

    sites: ClassVar[tuple[str, ...]]
    sample_field = "z"

    def __init__(self, model: Callable[..., Any]) -> None:
        self.model = model

    def _draw(self, key: Array, values: Sites | None, *conditional: Any) -> Sites:
        """New values of the sites, from their old ``values`` if there are any, and from what the program passed on."""
        raise NotImplementedError

    def _trace(self, values: Sites, args: Arguments, kwargs: Keywords) -> dict[str, dict[str, Any]]:
        """Run the user's program with these values, and record every site."""
        program = handlers.seed(handlers.substitute(self.model, values), 0)
        return handlers.trace(program).get_trace(*args, **kwargs or {})

    def _conditional(self, trace: dict[str, dict[str, Any]]) -> tuple[Any, ...]:
        """The data and the prior that the model's program left in the ``infer`` entry of the kernel's first site."""
        first_site = self.sites[0]
        passed_on = trace.get(first_site, {}).get("infer", {})
        if "conditional" not in passed_on:
            raise InputError(
                f"{type(self).__name__} needs a program that calls the model's numpyro_model, with its site "
                f"{first_site!r}."
            )

        # Inside Gibbs, the other blocks' sites count as observed. Any that is left would never be sampled.
        latent = [name for name, site in trace.items() if site["type"] == "sample" and not site["is_observed"]]
        others = [name for name in latent if name not in self.sites]
        if others:
            raise InputError(
                f"The program also has the sites {others}. Use this kernel as a block of numpyro.infer.Gibbs."
            )
        return passed_on["conditional"]

    def _advance(self, key: Array, values: Sites | None, args: Arguments, kwargs: Keywords) -> BlockState:
        next_key, draw_key = jax.random.split(key)
        conditional = self._conditional(self._trace(values or {}, args, kwargs))
        return BlockState(self._draw(draw_key, values, *conditional), next_key)

    def init(
        self, rng_key: Array, num_warmup: int, init_params: Sites | None, model_args: Arguments, model_kwargs: Keywords
    ) -> BlockState:
        """The first state, which is a draw from ``init_params`` if those are given."""
        if jax.random.key_data(rng_key).ndim > 1:
            raise InputError('Run these kernels with chain_method="sequential" or "parallel".')
        return self._advance(rng_key, init_params or None, model_args, model_kwargs)

    def sample(self, state: BlockState, model_args: Arguments, model_kwargs: Keywords) -> BlockState:
        """The next state."""
        return self._advance(state.rng_key, state.z, model_args, model_kwargs)

    def refresh(self, state: BlockState, model_args: Arguments, model_kwargs: Keywords) -> BlockState:
        """The state after other blocks have moved. It holds nothing that depends on them, so it stays."""
        return state

    def wrap_model(self, wrapper: Callable[..., Any]) -> "_Block":
        """A copy of the kernel for a wrapped program, which is how Gibbs fixes the other blocks' sites."""
        wrapped = copy.copy(self)
        wrapped.model = wrapper(self.model)
        return wrapped

    def postprocess_fn(self, model_args: Arguments, model_kwargs: Keywords) -> Callable[[Sites], Sites]:
        """The function that adds the program's deterministic sites to a draw."""

        def with_deterministic(values: Sites) -> Sites:
            trace = self._trace(values, model_args, model_kwargs)
            return values | {name: site["value"] for name, site in trace.items() if site["type"] == "deterministic"}

        return with_deterministic


class WaggonerZha(_Block):
    """A NumPyro kernel that draws all of an SVAR's coefficients by the Gibbs sweep of Waggoner and Zha (2003).

    Use it alone, or as the block of ``numpyro.infer.Gibbs`` for the sites ``WaggonerZha.sites``.

    Args:
        model: A NumPyro program that calls `SVAR.numpyro_model`. Its other terms must not depend on the SVAR's
            coefficients.

    Examples:
        >>> import jax
        >>> import macrozoo as mz
        >>> from numpyro.infer import MCMC
        >>> data = mz.us_states().series[["gdp", "inflation", "rate"]]
        >>> model = mz.SVAR(data, lags=1, prior=mz.SimsZha(unit_root=0, cointegration=0))
        >>> mcmc = MCMC(mz.WaggonerZha(model.numpyro_model), num_warmup=0, num_samples=50, progress_bar=False)
        >>> with jax.enable_x64(True):
        ...     mcmc.run(jax.random.key(0))
        >>> mcmc.get_samples()["a0"].shape
        (50, 3, 3)
    """

    sites = ("structure",)

    def _draw(self, key: Array, values: Sites | None, *conditional: Any) -> Sites:
        structure = values["structure"] if values else None
        return {"structure": svar.redraw(key, structure, *conditional)}


class MC3(_Block):
    """A NumPyro kernel that moves between the models of a model average, and then draws the coefficients.

    Use it alone, or as the block of ``numpyro.infer.Gibbs`` for the sites ``MC3.sites``.

    Args:
        model: A NumPyro program that calls `BMA.numpyro_model`. Its other terms must not depend on those sites.
        steps: How many steps of MC³ to take for each draw.

    Examples:
        >>> import jax
        >>> import macrozoo as mz
        >>> from numpyro.infer import MCMC
        >>> us = mz.us_states()
        >>> model = mz.BMA(us.series[us.states].mean(), us.covariates)
        >>> mcmc = MCMC(mz.MC3(model.numpyro_model), num_warmup=10, num_samples=50, progress_bar=False)
        >>> with jax.enable_x64(True):
        ...     mcmc.run(jax.random.key(0))
        >>> len(mcmc.get_samples()["included"])
        50
    """

    sites = ("optional", "log_scale", "level", "beta_standard")

    def __init__(self, model: Callable[..., Any], steps: int = 100) -> None:
        super().__init__(model)
        self.steps = steps

    def _draw(self, key: Array, values: Sites | None, *conditional: Any) -> Sites:
        optional = values["optional"] if values else None
        return bma.redraw(self.steps, key, optional, *conditional)
