"""A file's bytes, taken out of a zip archive and out of gzip, bzip2 or xz compression."""

import bz2
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from macrozoo.data_loaders.reading.limits import LIMITS, check_limit
from macrozoo.errors import InputError, listing, position

# A file's first bytes tell its kind.
GZIP = b"\x1f\x8b"
BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
XZ = b"\xfd7zXZ\x00"
ZIP = b"PK\x03\x04"
EMPTY_ZIP = b"PK\x05\x06"

# A workbook is a zip too. An xlsx file holds the first of these names, and an ods file the second.
WORKBOOK_MEMBERS = ("[Content_Types].xml", "mimetype")

# The standard library raises all of these on one kind of damage or another.
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError, ValueError, OverflowError)
CHUNK_BYTES = 65_536


class Unpacked(NamedTuple):
    """A file without its wrappings.

    Attributes:
        data: The file's bytes.
        member: The file's name, if it had to be chosen among several in a zip.
        sheet: What is left of the user's ``sheet``, to choose a table within the file.
    """

    data: bytes
    member: str | None
    sheet: str | int | None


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
    return unpack_sheet(data, member).data


def unpack_sheet(data: bytes, sheet: str | int | None) -> Unpacked:
    """Unpack a file. In a zip, ``sheet`` names the file, or the file and then a table, as in "data.xlsx/Prices"."""
    try:
        data = _decompress(data)
        if not _is_archive(data):
            return Unpacked(data, None, sheet)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
            member, sheet = _choose_member(names, sheet)
            data = _decompress(read_member(archive, member))
        if _is_archive(data):
            raise InputError("the archive holds another archive. Unpack it first.")
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"the archive is damaged, cut short or encrypted ({error}).") from error
    return Unpacked(data, member if len(names) > 1 else None, sheet)


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Read one file of a zip and check its checksum, unpacking no more than the size that the zip declares."""
    with archive.open(name) as file:
        return file.read(archive.getinfo(name).file_size + 1)


def _is_archive(data: bytes) -> bool:
    """Tell whether the data are a zip other than a workbook. Any zip that is too large when unpacked is refused."""
    if not data.startswith((ZIP, EMPTY_ZIP)):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_limit(sum(info.file_size for info in archive.infolist()), "unpacked bytes")
        return not any(name in WORKBOOK_MEMBERS for name in archive.namelist())


def _choose_member(names: list[str], sheet: str | int | None) -> tuple[str, str | int | None]:
    """Return the name of the file to read, and what is left of ``sheet``."""
    if not names:
        raise InputError("the archive is empty.")
    for name in names:
        if str(sheet) == name:
            return name, None
        if str(sheet).startswith(f"{name}/"):
            return name, str(sheet).removeprefix(f"{name}/")
    if len(names) == 1:
        return names[0], sheet
    if sheet is None:
        raise InputError(f"the archive holds {len(names)} files ({listing(names)}). Choose one with sheet=.")
    return names[position(sheet, names, "file in the archive")], None


def _decompress(data: bytes) -> bytes:
    """Undo gzip, bzip2 or xz, stopping at the limit. Parallel compressors write several streams, one after another."""
    stream = _decompressor(data)
    if stream is None:
        return data
    content = io.BytesIO()
    place = 0
    while place < len(data):
        chunk = data[place : place + CHUNK_BYTES]
        place += len(chunk)
        if stream.eof:
            chunk = chunk.lstrip(b"\0")  # Zeros may pad the end of a stream.
            if not chunk:
                continue
            stream = _decompressor(data)
        content.write(stream.decompress(chunk, LIMITS["unpacked bytes"] + 1 - content.tell()))
        check_limit(content.tell(), "unpacked bytes")
        place -= len(stream.unused_data)
    if not stream.eof:
        raise EOFError("it does not end where it should")
    return content.getvalue()


def _decompressor(data: bytes) -> Any:
    """Return a fresh decompressor for these data, or None if they are not compressed."""
    if data.startswith(GZIP):
        return zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)  # Adding 16 tells zlib to expect gzip's header.
    if BZIP2.match(data):
        return bz2.BZ2Decompressor()
    if data.startswith(XZ):
        return lzma.LZMADecompressor()
    return None
