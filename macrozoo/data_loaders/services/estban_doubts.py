"""The reasons for which a sum of ESTBAN's balances can mislead, each with its warning."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from macrozoo.data_loaders.services.estban_file import Balances
from macrozoo.data_loaders.windows import bounds
from macrozoo.errors import InputError, counted, listing, warn
from macrozoo.language import Phrase, say


class ReportedFault(NamedTuple):
    """Months whose figures are known or reported to be wrong. An open end is None."""

    start: str | None
    end: str | None
    description: str


REPORTED_FAULTS = (
    ReportedFault(None, "1994-06", Phrase('balances are in earlier currencies, not in reais. Use start="1994-07"')),
    ReportedFault("2025-01", "2025-03", Phrase("Santander's balances are reported to be zero")),
    ReportedFault(
        "2026-04", None, Phrase("Caixa's and Banco do Brasil's balances are reported to be counted again in Brasília")
    ),
)
MOST_BANKS_NAMED = 10


class Doubts:
    """What the files lack, gathered month by month so that each kind of gap gets one warning."""

    def __init__(self, accounts: list[str]) -> None:
        self._accounts = accounts
        self._months: list[pd.Timestamp] = []
        self._months_without: dict[str, list[pd.Timestamp]] = defaultdict(list)
        self._unfiled_branches: dict[str, dict[pd.Timestamp, int]] = defaultdict(dict)
        self._unplaced: dict[str, float] = {}

    def check(self, month: pd.Timestamp, balances: Balances, region: pd.Series) -> None:
        """Note the gaps in one month's rows, given each row's region. Refuse a month with none of the accounts."""
        if not any(account in balances.columns for account in self._accounts):
            raise InputError(_no_such_accounts(month, self._accounts, balances.columns))
        self._months.append(month)
        for account in self._accounts:
            if account not in balances.counted:
                self._months_without[account].append(month)

        rows = balances.rows
        unfiled = rows[rows["unfiled"] > 0]
        for bank, branches in unfiled.groupby("bank")["unfiled"].sum().items():
            self._unfiled_branches[bank][month] = int(branches)
        unplaced = rows[region.isna() & (rows["value"].abs() > 0)]
        self._unplaced |= unplaced.groupby("CODMUN")["value"].sum().to_dict()

    def warn(self) -> None:
        """Warn of all that has been noted."""
        self._warn_of_absent_accounts()
        self._warn_of_unfiled_branches()
        if self._unplaced:
            warn(
                say(
                    "ESTBAN's CODMUN {names} is not in the table of municipalities; about {amount:,.0f} reais a month "
                    "are left out.",
                    names=listing(self._unplaced),
                    amount=sum(self._unplaced.values()),
                )
            )
        months = pd.Series(self._months, self._months).sort_index()
        for fault in REPORTED_FAULTS:
            first_day, last_day = bounds(fault.start, fault.end)
            affected = months.loc[first_day:last_day].index
            if len(affected):
                warn(
                    say(
                        "In ESTBAN from {first:%Y-%m} to {last:%Y-%m}, {description}.",
                        first=affected[0],
                        last=affected[-1],
                        description=fault.description,
                    )
                )

    def _warn_of_absent_accounts(self) -> None:
        accounts_by_months = defaultdict(list)
        for account, months in self._months_without.items():
            accounts_by_months[_in_spans(months)].append(account)
        for spans, accounts in accounts_by_months.items():
            warn(
                say(
                    "ESTBAN gives no separate balances of account {accounts} in {spans}, so the sums leave them out "
                    "there. Its accounts changed in 2022-07. Choose accounts that every month has, such as 160.",
                    accounts=", ".join(accounts),
                    spans=spans,
                )
            )

    def _warn_of_unfiled_branches(self) -> None:
        if not self._unfiled_branches:
            return
        largest_first = sorted(self._unfiled_branches.items(), key=lambda pair: -max(pair[1].values()))
        named = [_describe_gap(bank, branches) for bank, branches in largest_first[:MOST_BANKS_NAMED]]
        if len(largest_first) > len(named):
            named.append(
                say("and {banks} with no larger gaps", banks=counted(len(largest_first) - len(named), "other bank"))
            )
        warn(
            say(
                "Some banks did not file with ESTBAN, so their regions' sums are too low in those months: {gaps}. If "
                "a bank is large in a region, treat that region's month as missing.",
                gaps="; ".join(named),
            )
        )


def _describe_gap(bank: str, branches_by_month: dict[pd.Timestamp, int]) -> str:
    """Name a bank with the months in which it did not file in full, and the size of its largest gap."""
    worst_month = max(branches_by_month, key=lambda month: branches_by_month[month])
    most = branches_by_month[worst_month]
    size = say("1 branch") if most == 1 else say("{count:,} branches", count=most)
    if len(set(branches_by_month.values())) > 1:
        size = say("up to {size}, in {worst_month:%Y-%m}", size=size, worst_month=worst_month)
    return say("{bank} in {months} ({size})", bank=bank, months=_in_spans(branches_by_month), size=size)


def _no_such_accounts(month: pd.Timestamp, accounts: list[str], columns: dict[str, list[str]]) -> str:
    problem = f"ESTBAN of {month:%Y-%m} has no column that starts with VERBETE_{accounts[0]}."
    for first, joined in columns.items():
        if accounts[0] in joined:
            return f"{problem} It gives accounts {', '.join(joined)} only as one sum. For that, use account={first}."
    return f"{problem} Its accounts, which changed in 2022-07, are {', '.join(columns)}. Choose among them."


def _in_spans(months: Iterable[pd.Timestamp]) -> str:
    """Write months with each unbroken run shortened, as in "2020-01, 2020-04 to 2020-09"."""
    runs: list[list[pd.Timestamp]] = []
    for month in sorted(months):
        if runs and runs[-1][-1] + pd.DateOffset(months=1) == month:
            runs[-1].append(month)
        else:
            runs.append([month])
    return ", ".join(map(_span, runs))


def _span(run: list[pd.Timestamp]) -> str:
    if len(run) == 1:
        return f"{run[0]:%Y-%m}"
    return say("{first:%Y-%m} to {last:%Y-%m}", first=run[0], last=run[-1])
