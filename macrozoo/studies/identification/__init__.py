"""The table `[identification]`, which says how a study identifies its VAR's shocks.

Each scheme is a file, with its keys, its assumption in words and its diagnostics. To add one, add its class to
`SCHEMES`.
"""

from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny, ValidationInfo

from macrozoo.errors import one_of
from macrozoo.studies.identification.base import Plan, Scheme
from macrozoo.studies.identification.instruments import Instruments
from macrozoo.studies.identification.largest_share import LargestShare
from macrozoo.studies.identification.long_run import LongRun
from macrozoo.studies.identification.recursive import Recursive
from macrozoo.studies.identification.signs import Signs

__all__ = ["IdentificationTable", "Plan", "Recursive", "Scheme"]

SCHEMES: dict[str, type[Scheme]] = {
    scheme.model_fields["scheme"].default: scheme for scheme in (Recursive, Instruments, Signs, LongRun, LargestShare)
}


def _as_its_scheme(raw: object, info: ValidationInfo) -> object:
    """Check the table against the keys of the scheme that it names."""
    if isinstance(raw, Scheme):
        return raw
    if not isinstance(raw, dict):
        raise ValueError('this must be a table, as in identification.scheme = "signs"')
    name = one_of(raw.get("scheme", "recursive"), list(SCHEMES), "scheme")
    for key in raw:
        owners = [repr(other) for other, scheme in SCHEMES.items() if key in scheme.model_fields]
        if owners and key not in SCHEMES[name].model_fields:
            raise ValueError(
                f"the key {key!r} is for the scheme {' or '.join(owners)}, and the scheme here is {name!r}. Change "
                "identification.scheme, or leave the key out"
            )
    return SCHEMES[name].model_validate(raw, context=info.context)


IdentificationTable = Annotated[SerializeAsAny[Scheme], BeforeValidator(_as_its_scheme)]
"""The type of a study's key `identification`."""
