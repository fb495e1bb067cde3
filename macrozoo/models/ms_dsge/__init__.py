"""The Markov-switching New Keynesian model of Marodin and Portugal.

To check the model against the paper, read `equations`, `system` and `likelihood`, in that order. The other files serve
the methods of `model.MSDSGE`:

- `inputs` and `specification` check what the user gives, and record it.
- `plan`, `objective`, `starts`, `estimation` and `standard_errors` maximise the likelihood.
- `bootstrap` tests whether the regimes differ.
- `priors`, `bounded`, `ordered` and `program` define the posterior, and `replication` draws data from it.
- `solution` solves the model under rational expectations.
"""

from macrozoo.models.ms_dsge.bootstrap import LinearityTest
from macrozoo.models.ms_dsge.equations import new_keynesian
from macrozoo.models.ms_dsge.model import MSDSGE
from macrozoo.models.ms_dsge.solution import Solution

__all__ = ["MSDSGE", "LinearityTest", "Solution", "new_keynesian"]
