"""A guard for NumPyro programs whose results do not hold their latent sites.

``fit`` keeps coefficients such as ``a0``, which in the program are deterministic functions of other sites. NumPyro's
``Predictive`` ignores the values that it is given for deterministic sites. Handed such a posterior, it would draw the
latent sites from the prior, and say nothing.
"""

from numpyro import handlers, primitives

from macrozoo.errors import InputError


def _is_substituted(name: str) -> bool:
    """Whether a ``substitute`` handler around the running program, such as ``Predictive``'s, has a value for a name."""
    question: dict[str, object] = {"type": "param", "name": name, "value": None, "kwargs": {}}
    for handler in primitives._PYRO_STACK:
        if isinstance(handler, handlers.substitute):
            handler.process_message(question)
    return question["value"] is not None


def refuse_draws_of_fit(recorded: str, latent: str) -> None:
    """Refuse to run if the deterministic site ``recorded`` is given, but not the ``latent`` site behind it."""
    if _is_substituted(recorded) and not _is_substituted(latent):
        raise InputError(
            f"These draws have {recorded!r} but not the program's latent site {latent!r}, so NumPyro would ignore "
            "them and draw from the prior. For the result of fit(), use mz.posterior_predictive(result)."
        )
