"""A file's bytes, taken out of a zip or gzip archive if they are in one."""

import io
import re
import zipfile
import zlib
from pathlib import Path

from macrozoo.data_loaders.reading.limits import LIMITS, check_limit, check_shape
from macrozoo.errors import InputError, listing, position

# A file's first bytes tell its kind.
GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
EMPTY_ZIP = b"PK\x05\x06"

# A workbook is a zip too. An xlsx file holds the first of these names, and an ods file the second.
WORKBOOK_MEMBERS = ("[Content_Types].xml", "mimetype")
WORKSHEET = re.compile(r"xl/worksheets/[^/]*\.xml")

# A cell of an xlsx sheet opens with a tag such as <c r="AB12" t="s">, which gives its column and its row.
# The tag of an empty cell ends in "/>", and does not match.
CELL_ADDRESS = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def read_bytes(path: Path) -> bytes:
    """Read a whole file, unless it is over the limit."""
    try:
        check_limit(path.stat().st_size, "bytes")
        with path.open("rb") as file:
            data = file.read(LIMITS["bytes"] + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}.") from error
    check_limit(len(data), "bytes")  # A pipe does not tell its size beforehand.
    return data


def unpack(data: bytes, member: str | None = None) -> bytes:
    """Take the only file, or the one called ``member``, out of an archive. Any other data come back unchanged."""
    try:
        if data.startswith(GZIP):
            data = _gunzip(data)
        if not data.startswith((ZIP, EMPTY_ZIP)):
            return data
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_limit(sum(info.file_size for info in archive.infolist()), "unpacked bytes")
            names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
            if any(name in names for name in WORKBOOK_MEMBERS):
                for sheet in filter(WORKSHEET.fullmatch, names):
                    _check_sheet_size(archive.read(sheet))
                return data
            content = archive.read(_choose_member(names, member))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"the archive is damaged, cut short or encrypted ({error}).") from error

    if not content.startswith(ZIP):
        return content
    if not any(name.encode() in content for name in WORKBOOK_MEMBERS):
        raise InputError("the archive holds another archive. Unpack it first.")
    return unpack(content) if member is None else content


def _gunzip(data: bytes) -> bytes:
    """Decompress gzip data, stopping at the limit."""
    stream = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)  # Adding 16 tells zlib to expect gzip's header.
    content = stream.decompress(data, LIMITS["unpacked bytes"] + 1)
    check_limit(len(content), "unpacked bytes")
    if not stream.eof or stream.unused_data.strip(b"\0"):
        raise EOFError("it does not end where it should")
    return content


def _choose_member(names: list[str], member: str | None) -> str:
    if member is not None:
        return names[position(member, names, "file in the archive")]
    if len(names) != 1:
        raise InputError(f"the archive holds {len(names)} files ({listing(names)}). Choose one with sheet=.")
    return names[0]


def _check_sheet_size(xml: bytes) -> None:
    """Refuse a sheet with a stray cell far away, for which the workbook reader would allocate the whole rectangle."""
    addresses = CELL_ADDRESS.findall(xml)
    if not addresses:
        return
    last_row = max(int(row) for _, row in addresses)
    column_letters = {letters for letters, _ in addresses}
    check_shape(last_row, max(map(_column_number, column_letters)))


def _column_number(letters: bytes) -> int:
    """Turn a column's letters into its number: A is 1, Z is 26 and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
