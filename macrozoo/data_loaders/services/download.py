"""One download, of one request or several: which replies come from the cache, and which new ones it will keep."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar
from urllib.parse import urlsplit

from macrozoo.data_loaders.services import cache
from macrozoo.data_loaders.services.replies import TOO_LARGE, Fault, Parser, Reply, ServiceError, is_data, parsed
from macrozoo.errors import InputError, all_of, message_of
from macrozoo.language import Phrase

T = TypeVar("T")


class NotCached(Exception):
    """A download from the cache alone needs a reply that is not there."""


class GaveUp(Exception):
    """A request still failed at its last attempt."""

    def __init__(self, cause: str, attempts: int) -> None:
        super().__init__(cause)
        self.attempts = attempts


class Address(NamedTuple):
    """Where to ask. ``cap_status`` is the status, if any, by which this service says that a request is too large."""

    url: str
    cap_status: int | None = None

    def read(self, reply: Reply, parse: Parser[Any]) -> Any:
        """Parse a reply from this address."""
        return TOO_LARGE if reply.status == self.cap_status else parsed(reply, parse)


class Stored(NamedTuple):
    """A copy in the cache, the address that it came from, and what the parser made of it."""

    copy: cache.Copy
    address: Address
    value: Any

    @property
    def leads_to_data(self) -> bool:
        """Whether it is data, or says that the data come in parts."""
        return self.value is TOO_LARGE or is_data(self.copy.reply, self.value)


class Received(NamedTuple):
    """A new reply that waits to be stored."""

    reply: Reply
    is_data: bool


# This makes a request, with its retries, and returns the reply with what the parser made of it.
Ask: TypeAlias = Callable[[Address, Parser[Any]], tuple[Reply, Any]]


class Download:
    """The requests for one table. Without a function to ``ask`` with, it reads the cache alone.

    Attributes:
        age: The age in days of the oldest copy that it has used.
        may_lack_data: Whether it has used a reply that an earlier release may have stored over data.
    """

    def __init__(self, folder: Path, mirror: str | None, max_age: float, ask: Ask | None) -> None:
        self.age = 0.0
        self.may_lack_data = False
        self._folder = folder
        self._mirror = mirror
        self._max_age = max_age
        self._ask = ask
        self._received: dict[str, Received] = {}
        self._failed_hosts: dict[str, GaveUp] = {}

    def get(
        self,
        where: str | Sequence[Address],
        parse: Parser[T],
        *,
        empty_status: int | None = None,
        lasts: float = 0,
    ) -> T:
        """Return what ``parse`` makes of a reply, from the cache if that is fresh enough.

        Args:
            where: An address, or several that have the same data. The next is asked if ``parse`` returns None, or if
                a service gives no usable reply.
            parse: A function of the reply's status and body.
            empty_status: The status of a reply without data that is to be expected here, as after the last page.
                Any other reply without data may be a refusal, so it is never fresh.
            lasts: The days for which these data stay fresh, if that is longer than usual. A ``max_age`` of 0 prevails.
        """
        given = [Address(where)] if isinstance(where, str) else where
        hosts = {self._mirrored(address): urlsplit(address.url).netloc for address in given}
        stored = self._best_stored(list(hosts), parse)

        if stored is not None and (self._ask is None or self._is_fresh(stored, empty_status, lasts)):
            self.age = max(self.age, stored.copy.age)
            if stored.copy.in_data_file and not stored.leads_to_data and stored.copy.reply.status != empty_status:
                self.may_lack_data = True
            return stored.value
        if self._ask is None:
            raise NotCached

        if stored is None or not stored.leads_to_data:
            return self._first_answer(self._ask, hosts, parse, had_data=False)
        hosts = {stored.address: hosts[stored.address]} | hosts  # The address that had the data is asked first.
        return self._first_answer(self._ask, hosts, parse, had_data=True)

    @property
    def has_new_replies(self) -> bool:
        """Whether any reply has come from the service, and not from the cache."""
        return bool(self._received)

    def store(self, only_data: bool = False) -> None:
        """Keep the new replies. The first is written last, because it is the one that leads to the others."""
        for url, received in reversed(self._received.items()):
            if received.is_data or not only_data:
                cache.store(self._folder, url, received.reply, received.is_data)

    def _mirrored(self, address: Address) -> Address:
        if not self._mirror:
            return address
        path_and_query = "/".join(address.url.split("/")[3:])  # This drops "https://host/".
        return address._replace(url=f"{self._mirror.rstrip('/')}/{path_and_query}")

    def _best_stored(self, addresses: list[Address], parse: Parser[Any]) -> Stored | None:
        """Find the newest copy that leads to data, or else an answer without data. Damaged copies are passed over."""
        found = [(copy, address) for address in addresses for copy in cache.copies(self._folder, address.url)]
        answers: dict[Address, Stored] = {}
        for copy, address in sorted(found, key=lambda pair: pair[0].age):
            try:
                stored = Stored(copy, address, address.read(copy.reply, parse))
            except (InputError, Fault):
                continue
            if stored.leads_to_data:
                return stored
            answers.setdefault(address, stored)
        all_have_answered = len(answers) == len(addresses)
        return next((stored for stored in answers.values() if stored.value is not None or all_have_answered), None)

    def _is_fresh(self, stored: Stored, empty_status: int | None, lasts: float) -> bool:
        copy = stored.copy
        if stored.leads_to_data:
            return self._max_age > 0 and copy.age < max(self._max_age, lasts)
        if copy.in_data_file:  # An earlier release stored it, perhaps over data.
            return False
        return copy.reply.status == empty_status and copy.age < self._max_age

    def _first_answer(self, ask: Ask, hosts: dict[Address, str], parse: Parser[Any], had_data: bool) -> Any:
        """Ask each address in turn. A host that has failed is not asked again within this download."""
        value = None
        statuses = []
        for address, host in hosts.items():
            if host in self._failed_hosts:
                continue
            try:
                reply, value = ask(address, parse)
            except GaveUp as failure:
                self._failed_hosts[host] = failure
                continue
            has_data = is_data(reply, value)
            self._received[address.url] = Received(reply, has_data)
            if has_data or value is TOO_LARGE:
                return value
            statuses.append(reply.status)
            if value is not None:
                break
        else:
            self._raise_any_failure(list(dict.fromkeys(hosts.values())))
        if had_data:
            raise ServiceError(Phrase("status {status} with no data", status=statuses[0]))
        return value

    def _raise_any_failure(self, hosts: list[str]) -> None:
        failures = {host: self._failed_hosts[host] for host in hosts if host in self._failed_hosts}
        if len(failures) > 1:
            causes = all_of(
                Phrase("{host} gave {failure}", host=host, failure=message_of(failure))
                for host, failure in failures.items()
            )
            raise GaveUp(causes, attempts=sum(failure.attempts for failure in failures.values()))
        if failures:
            raise next(iter(failures.values()))
