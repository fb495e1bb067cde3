"""IBGE's statistical tables (SIDRA)."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import pandas as pd

from macrozoo.data_loaders.brazil import state_of
from macrozoo.data_loaders.reading.spellings import dates
from macrozoo.data_loaders.services.download import Address, Download
from macrozoo.data_loaders.services.http import Downloader, given_or_default
from macrozoo.data_loaders.services.replies import TOO_LARGE, Blocked, Fault, ServiceError, TooLarge, as_json
from macrozoo.data_loaders.spelling import plain
from macrozoo.errors import InputError, listing
from macrozoo.language import Phrase

# One code, a list of codes, or text such as "all", "last 12" or "200601-202602".
Codes: TypeAlias = int | str | Sequence[int | str]

SIDRA = "https://apisidra.ibge.gov.br/values"
AGGREGATES = "https://servicodados.ibge.gov.br/api/v3/agregados"  # This other service of IBGE has the same tables.
AGGREGATES_CAP_STATUS = 500
MOST_VALUES = 50_000
NATIONAL_LEVEL = "1"
STATE_LEVEL = "3"

# A selection is "all", "last", "last 12", or numbers joined by commas and dashes.
SELECTION = re.compile(r"all|last( \d+)?|\d+([-,]\d+)*")

# Each dimension of a reply has two columns, such as "mes" for its names and "mes (codigo)" for its codes.
CODE_SUFFIX = " (codigo)"
PERIOD_DIMENSIONS = ("mes", "trimestre movel", "trimestre", "semestre", "ano")
FREQUENCY_OF_DIMENSION = {"mes": "monthly", "trimestre movel": "monthly", "trimestre": "quarterly"}
FIRST_MONTH_OF_SEMESTER = {"01": "01", "02": "07"}
COMMON_LEVELS = "brasil|grande regiao|unidade da federacao|municipio|regiao .*|me[sd]orregiao.*|microrregiao.*"


class Dimensions(NamedTuple):
    """The names of a reply's dimensions. The others are its variables and classifications."""

    period: str
    place: str
    others: list[str]


def sidra(
    table: int,
    variable: Codes,
    level: int = 1,
    periods: Codes = "all",
    *,
    places: Codes = "all",
    categories: Mapping[int, Codes] | Mapping[str, Codes] | None = None,
    downloader: Downloader | None = None,
) -> pd.DataFrame:
    """Download a table from SIDRA, the database of Brazil's statistics office, IBGE.

    A request over the service's cap is split by period. If SIDRA is blocked or down, IBGE's other service is asked.

    Args:
        table: The table's number.
        variable: A variable's code, a list of codes, or ``"all"``.
        level: 1 for Brazil, 3 for states, 6 for municipalities or 7 for metropolitan areas.
        periods: ``"all"``, a count such as ``"last 12"``, a range such as ``"200601-202602"``, or a list.
        places: IBGE's codes of the places, or ``"all"``.
        categories: For each classification's code, the codes of the categories to take.
        downloader: The settings for timeouts, retries and the cache.

    Returns:
        A row for each period, dated by its first day, and a column for each place, and for each variable or category
        if there are several. States are under their abbreviations. SIDRA's dash is zero, and a withheld or absent
        value is missing.

    Raises:
        ServiceError: The table has no such values, or both services refuse or cannot be reached.

    Examples:
        This gives each state's industrial production, and needs the live service, so CI does not run it.

        >>> import macrozoo as mz
        >>> mz.sidra(8888, 12607, level=3, categories={544: 129314})  # doctest: +SKIP
    """
    query = Query(
        table=_selection(table, "table"),
        variables=_selection(variable, "variable"),
        level=_selection(level, "level"),
        categories={
            _selection(classification, "classification"): _selection(codes, "categories")
            for classification, codes in (categories or {}).items()
        },
    )
    periods = _selection(periods, "periods")
    places = _selection(places, "places")
    fetcher = given_or_default(downloader)

    def fetch(download: Download) -> pd.DataFrame:
        rows = query.fetch(download, periods, places)
        if rows is TOO_LARGE:
            rows = _fetch_in_parts(query, download, periods, places, fetcher)
        return _widen(rows, query.level)

    hint = "Check the request. If the services fail or refuse scripts, download the table by hand, and use read_table."
    return fetcher.get_together(fetch, query.name, hint)


def _selection(codes: Codes, what: str) -> str:
    """Write codes as SIDRA's addresses have them."""
    text = ",".join(map(str, codes)) if isinstance(codes, list | tuple) else str(codes)
    if not SELECTION.fullmatch(text):
        raise InputError(
            f"SIDRA's {what} must be codes, a range such as 200601-202602, 'all' or 'last 12', not {codes!r}."
        )
    return text


@dataclass(frozen=True)
class Query:
    """The parts of a request that stay the same when it is split by period, each written as a selection."""

    table: str
    variables: str
    level: str
    categories: dict[str, str]

    @property
    def name(self) -> str:
        """What messages call the table."""
        return Phrase("SIDRA table {table}", table=self.table)

    def fetch(self, download: Download, periods: str, places: str) -> pd.DataFrame | TooLarge:
        """Return a row for each value, unless there are too many for one request."""
        sidra_address = Address(self._sidra_url(periods, places))
        other_address = Address(self._aggregates_url(periods, places), cap_status=AGGREGATES_CAP_STATUS)
        return download.get([sidra_address, other_address], _parse)

    def fetch_unsplit(self, download: Download, periods: str, places: str) -> pd.DataFrame:
        """Fetch one period or one place. That cannot be split further, so here status 500 is taken for a fault."""
        addresses = [Address(self._sidra_url(periods, places)), Address(self._aggregates_url(periods, places))]
        rows = download.get(addresses, _parse)
        if rows is TOO_LARGE:
            raise ServiceError(
                Phrase("even one period or place is over SIDRA's cap. Ask for fewer variables or categories")
            )
        return rows

    def _sidra_url(self, periods: str, places: str) -> str:
        periods = periods.replace(" ", "%20")
        url = f"{SIDRA}/t/{self.table}/n{self.level}/{places}/v/{self.variables}/p/{periods}"
        for classification, codes in self.categories.items():
            url += f"/c{classification}/{codes}"
        return url

    def _aggregates_url(self, periods: str, places: str) -> str:
        """Write the same request for the other service, which has -12 for "last 12", and bars between codes."""
        if periods == "last":
            periods = "last 1"
        periods = periods.replace("last ", "-").replace(",", "|")
        variables = self.variables.replace(",", "|")
        url = f"{AGGREGATES}/{self.table}/periodos/{periods}/variaveis/{variables}"
        url += f"?localidades=N{self.level}[{places}]&view=flat"
        if self.categories:
            chosen = [f"{classification}[{codes}]" for classification, codes in self.categories.items()]
            url += "&classificacao=" + "|".join(chosen)
        return url


def _parse(status: int, body: bytes) -> pd.DataFrame | TooLarge:
    """Return a row for each value, unless the request is over the cap.

    The reply's first element holds the labels. The dimensions' keys (D1C, D1N and so on) depend on the request,
    so those columns are renamed after their labels. The values stay under V.
    """
    if status == 403:
        raise Blocked(Phrase("status 403, which refuses scripts"))
    if status == 400 and b"limit" in body.lower():
        return TOO_LARGE
    reply = as_json(status, body)
    if not isinstance(reply, list):
        raise Fault(Phrase("status {status} with {content}, not a table", status=status, content=str(reply)[:200]))
    if len(reply) < 2:
        raise ServiceError(Phrase("it has no values for that request"))
    labels, *rows = reply
    table = pd.DataFrame(rows, columns=list(labels))
    table = table.rename(columns=lambda key: plain(labels[key]) if key.startswith("D") else key)
    _dimensions(table)  # A list of something else must not pass for data.
    return table.assign(V=pd.to_numeric(table["V"].replace("-", "0"), errors="coerce").astype(float))


def _dimensions(rows: pd.DataFrame) -> Dimensions:
    names = [name.removesuffix(CODE_SUFFIX) for name in rows.columns if name.endswith(CODE_SUFFIX)]
    period = next((name for name in names if name in PERIOD_DIMENSIONS), None)
    place = _place_dimension(rows, names)
    if period is None or place is None:
        raise ServiceError(
            Phrase(
                "the reply has no place, or no month, quarter, semester or year, among {names}.", names=listing(names)
            )
        )
    return Dimensions(period, place, others=[name for name in names if name not in (period, place)])


def _place_dimension(rows: pd.DataFrame, names: list[str]) -> str | None:
    """Find the dimension that is named after the rows' level, which is under NN, or else after a common level.

    Several levels may share a dimension, as in "brasil, unidade da federacao e municipio".
    """
    own_level = [re.escape(plain(rows["NN"].iloc[0]))] if "NN" in rows else []
    for level in (*own_level, COMMON_LEVELS):
        for name in names:
            if re.fullmatch(rf"(.*(,| e) )?({level})((,| e) .*)?", name):
                return name
    return None


def _fetch_in_parts(
    query: Query, download: Download, periods: str, places: str, downloader: Downloader
) -> pd.DataFrame:
    """Split a request by period. The latest period shows how many fit in a part, and one place lists them all."""
    latest = query.fetch_unsplit(download, "last 1", places)
    dimensions = _dimensions(latest)
    one_place = latest[dimensions.place + CODE_SUFFIX].iloc[0]
    history = query.fetch_unsplit(download, periods, one_place)
    all_periods = sorted(set(history[dimensions.period + CODE_SUFFIX]))

    part_size = max(MOST_VALUES // len(latest), 1)
    consecutive = "," not in periods
    parts = []
    for first in downloader.steps(range(0, len(all_periods), part_size), query.name):
        parts.append(_fetch_by_halves(query, download, all_periods[first : first + part_size], places, consecutive))
    return pd.concat(parts)


def _fetch_by_halves(
    query: Query, download: Download, periods: list[str], places: str, consecutive: bool
) -> pd.DataFrame:
    """Fetch some periods, halving them for as long as they are over the cap."""
    if len(periods) == 1:
        return query.fetch_unsplit(download, periods[0], places)
    selection = f"{periods[0]}-{periods[-1]}" if consecutive else ",".join(periods)
    rows = query.fetch(download, selection, places)
    if rows is not TOO_LARGE:
        return rows
    middle = len(periods) // 2
    halves = (periods[:middle], periods[middle:])
    return pd.concat([_fetch_by_halves(query, download, half, places, consecutive) for half in halves])


def _widen(rows: pd.DataFrame, level: str) -> pd.DataFrame:
    """Turn a row for each value into a row for each period and a column for each series."""
    dimensions = _dimensions(rows)
    labels = _series_labels(rows, dimensions, level)
    periods = _first_days(list(rows[dimensions.period + CODE_SUFFIX]), dimensions.period)
    index = pd.MultiIndex.from_arrays([periods.rename("date"), labels])
    values = rows["V"].set_axis(index)
    wide = values[~index.duplicated()].unstack()
    return wide[labels.unique()].rename_axis(columns=None)


def _first_days(codes: list[str], dimension: str) -> pd.DatetimeIndex:
    """Date the periods. The code 202002 is February, the second quarter or the second semester, by its dimension."""
    if dimension != "semestre":
        return dates.parse(codes, frequency=FREQUENCY_OF_DIMENSION.get(dimension))
    unknown = [code for code in codes if code[4:] not in FIRST_MONTH_OF_SEMESTER]
    if unknown:
        raise ServiceError(Phrase("SIDRA's semester {code!r} is not a year followed by 01 or 02.", code=unknown[0]))
    return dates.parse([code[:4] + FIRST_MONTH_OF_SEMESTER[code[4:]] for code in codes], frequency="monthly")


def _series_labels(rows: pd.DataFrame, dimensions: Dimensions, level: str) -> pd.Series:
    """Label each row with its place, and then with each other dimension that varies."""
    labels = rows[dimensions.place + CODE_SUFFIX]
    if level == NATIONAL_LEVEL:
        labels = rows[dimensions.place]
    elif level == STATE_LEVEL:
        labels = labels.map(lambda code: state_of(code) or code)
    for name in dimensions.others:
        if rows[name].nunique() > 1:
            labels = labels + " / " + rows[name]
    return labels
