"""The labels and units that a study file gives for its names, and the check that each of its keys names something."""

import difflib
from collections.abc import Iterable

import pandas as pd

from macrozoo import results
from macrozoo.language import say, spoken
from macrozoo.results import Result
from macrozoo.studies import settings
from macrozoo.studies.settings import StudyFile

TABLES = ("labels", "units")
MOST_KEYS_NAMED = 5


def words_in(study: StudyFile, table: str) -> dict[str, str]:
    """Return the study file's `"labels"` or `"units"`. An entry that is blank counts as left out."""
    if not settings.is_inherited(study, table):
        return {}
    return {name: words for name, words in getattr(study, table).items() if words.strip()}


class Names:
    """A study file's labels and units, and every name that its run has met, by which a misspelled key is found."""

    def __init__(self, study: StudyFile) -> None:
        self._words = {table: words_in(study, table) for table in TABLES}
        self._met: set[str] = set()
        other_settings = study.model_dump(mode="json", exclude=set(TABLES), warnings=False)
        self.meet(settings.texts(other_settings))

    def label(self, name: str) -> str:
        """Return a name's label, or else the name."""
        self.meet([name])
        return self._words["labels"].get(name, spoken(name))

    def unit(self, name: str) -> str:
        """Return a series' unit, or else an empty string."""
        self.meet([name])
        return self._words["units"].get(name, "")

    def meet(self, names: Iterable[object]) -> None:
        """Note that the run has these names. Whatever is not text, such as a date or a horizon, is no name."""
        if any(self._words.values()):
            self._met.update(str(name) for name in names if isinstance(name, str))

    def meet_table(self, table: pd.DataFrame) -> None:
        """Note the names of a table's rows and columns."""
        for axis in table.axes:
            for level in range(axis.nlevels):
                self.meet(axis.unique(level))

    def meet_result(self, result: Result) -> None:
        """Note the names along every dimension of a posterior or an estimate."""
        for group in results.groups_of(result).values():
            for index in group.indexes.values():
                self.meet(index)

    def met(self) -> list[str]:
        """List the names that the run has met. None are kept if the study file has neither labels nor units."""
        return sorted(self._met)

    def cautions(self) -> list[str]:
        """Say which keys match no name that the run has met."""
        cautions = []
        for table, words in self._words.items():
            unused = [key for key in words if key not in self._met]
            cautions += [self._caution(table, key) for key in unused[:MOST_KEYS_NAMED]]
            if len(unused) > MOST_KEYS_NAMED:
                cautions.append(
                    say(
                        "In all, {count:,} keys in [{table}] match no name in this run.", count=len(unused), table=table
                    )
                )
        return cautions

    def _caution(self, table: str, key: str) -> str:
        """Word the caution on one key. A name that has its own entry, or is itself a label, is not what was meant."""
        unlikely = {*self._words[table], *self._words["labels"].values()}
        by_lower_case = {name.lower(): name for name in self.met() if name not in unlikely}
        nearest = difflib.get_close_matches(key.lower(), by_lower_case, n=1)
        if nearest:
            return say(
                "The key {key!r} in [{table}] matches no name in this run. Did you mean {nearest!r}?",
                key=key,
                table=table,
                nearest=by_lower_case[nearest[0]],
            )
        return say(
            "The key {key!r} in [{table}] matches no name in this run. Check its spelling, or remove it.",
            key=key,
            table=table,
        )
