"""Small files of every format, and seeded ways to damage them."""

import bz2
import gzip
import io
import lzma
import random
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io

FORMATS = Path(__file__).parent / "data" / "formats"
EXTREME_INTEGERS = (0, 1, 255, 65_535, 1_000_000, 2**28, 2**31 - 1, 2**31, 2**32 - 1)
EXTREME_NUMERALS = (b"0", b"-1", b"99999", b"1048576", b"4294967295", b"1e999", b"9" * 30, b"9" * 5000)


def zipped(members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        for name, content in members.items():
            file.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


WRAPPERS = {
    "zip": lambda content: zipped({"table": content}),
    "gzip": lambda content: gzip.compress(content, mtime=0),
    "bzip2": bz2.compress,
    "xz": lambda content: lzma.compress(content, preset=0),
}


def written(write, **options):
    file = io.BytesIO()
    write(file, **options)
    return file.getvalue()


def members_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def workbook(table, engine):
    """Write a workbook that does not tell when it was written, so that a seed always gives the same damage."""
    members = members_of(written(table.to_excel, engine=engine))
    if "docProps/core.xml" in members:
        members["docProps/core.xml"] = re.sub(
            rb">[-\d]+T[:\d]+Z<", b">2000-01-01T00:00:00Z<", members["docProps/core.xml"]
        )
    return zipped(members)


def matlab(variables, **options):
    content = written(scipy.io.savemat, mdict=variables, **options)
    return b"MATLAB 5.0 MAT-file".ljust(116) + content[116:]  # The header would tell the time.


def sound_files():
    """Each of these is uncompressed where its format allows, so that damage reaches the parser."""
    dates = pd.date_range("1990-01", periods=12, freq="QS", name="date")
    table = pd.DataFrame({"gdp": np.arange(12) * 1.25, "jobs": np.arange(12), "zone": list("abc") * 4}, dates)
    table = table.astype({"zone": "category"})
    variables = {"dates": 726_834 + np.arange(12), "data": np.eye(12, 2), "names": np.array(["gdp", "jobs"], object)}

    def text(label, encoding, **options):
        return table.rename(columns={"gdp": label}).to_csv(**options).encode(encoding)

    return {
        "csv in UTF-8": text("Produção", "utf-8"),
        "csv in UTF-16": text("Produção", "utf-16", sep="\t"),
        "csv in cp1252": text("Produção", "cp1252", sep=";", decimal=","),
        "csv in cp932": text("国内総生産", "cp932"),
        "csv in gbk": text("国内生产总值", "gbk"),
        "xlsx": workbook(table, "openpyxl"),
        "ods": workbook(table, "odf"),
        "xls": (FORMATS / "book.xls").read_bytes(),
        "parquet": written(table.to_parquet, compression=None),
        "stata 114": written(table.to_stata, version=114, time_stamp=dates[0]),
        "stata 118": written(table.to_stata, version=118, time_stamp=dates[0]),
        "mat 4": (FORMATS / "v4.mat").read_bytes(),
        "mat 6": matlab({"macro": variables}),
        "mat 7": (FORMATS / "v7.mat").read_bytes(),
        "mat 7.3": (FORMATS / "v73.mat").read_bytes(),
        "rds": (FORMATS / "frame.rds").read_bytes(),
        "rda as text": (FORMATS / "ascii.rda").read_bytes(),
        "rda": lzma.decompress((FORMATS / "workspace.rda").read_bytes()),
    }


def damage_bytes(content: bytes, rng: random.Random) -> bytes:
    """Cut the bytes short, or change, drop or repeat some, or make a count or an address extreme."""
    data = bytearray(content)
    # Some formats are mostly padding, so the damage falls near a byte that is neither 0 nor 255.
    places = [place for place, byte in enumerate(content) if 0 < byte < 255] or [0]
    for _ in range(rng.choice((1, 1, 2, 5))):
        place = max(0, rng.choice(places) + rng.randint(-3, 3))
        length = rng.randint(1, 40)
        numerals = list(re.finditer(rb"\d+", bytes(data)))
        match rng.choice(("cut", "byte", "byte", "byte", "noise", "drop", "repeat", "integer", "integer", "numeral")):
            case "cut":
                del data[place:]
            case "byte":
                data[place : place + 1] = rng.randbytes(1)
            case "noise":
                data[place : place + length] = rng.randbytes(length)
            case "drop":
                del data[place : place + length]
            case "repeat":
                data[place:place] = data[place : place + length]
            case "integer":
                data[place : place + 4] = rng.choice(EXTREME_INTEGERS).to_bytes(4, rng.choice(("little", "big")))
            case "numeral" if numerals:
                numeral = rng.choice(numerals)
                data[numeral.start() : numeral.end()] = rng.choice(EXTREME_NUMERALS)
    return bytes(data)


def damage_member(content: bytes, rng: random.Random) -> bytes:
    """Damage one part of a workbook and pack it again, so that its checksum is right."""
    members = members_of(content)
    with_cells = [name for name in members if re.search(r"content\.xml|sheets/", name)]
    name = rng.choice(with_cells if rng.random() < 0.7 else list(members))
    members[name] = damage_bytes(members[name], rng)
    return zipped(members)


def damage(content: bytes, rng: random.Random) -> bytes:
    """Damage a file, and perhaps wrap it in an archive, or else damage the archive around the sound file."""
    wrap = WRAPPERS[rng.choice(list(WRAPPERS))]
    if rng.random() < 0.15:
        return damage_bytes(wrap(content), rng)
    if content.startswith(b"PK") and rng.random() < 0.8:
        damaged = damage_member(content, rng)
    else:
        damaged = damage_bytes(content, rng)
    return wrap(damaged) if rng.random() < 0.2 else damaged
