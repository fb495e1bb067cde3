"""The structural VAR with the Sims-Zha prior."""

from macrozoo.models.svar.model import SVAR
from macrozoo.models.svar.restrictions import LinearRestrictions, regional_blocks

__all__ = ["SVAR", "LinearRestrictions", "regional_blocks"]
