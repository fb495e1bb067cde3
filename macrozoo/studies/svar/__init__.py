"""The study `svar`: what do the shocks do, in a VAR of national series?"""

from macrozoo.studies.svar.settings import Study
from macrozoo.studies.svar.study import example, run

__all__ = ["Study", "example", "run"]
