"""The Markov-switching New Keynesian model of Marodin and Portugal."""

from macrozoo.models.ms_dsge.equations import new_keynesian
from macrozoo.models.ms_dsge.model import MSDSGE, LinearityTest, Solution

__all__ = ["MSDSGE", "LinearityTest", "Solution", "new_keynesian"]
