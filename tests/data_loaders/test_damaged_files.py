"""Whatever is wrong with a file, reading it gives a table or an InputError, within the limits of time and memory."""

import bz2
import gzip
import io
import lzma
import os
import random
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest
from damaged_files import FORMATS, WRAPPERS, damage, sound_files, zipped
from wild_parsers import crash, fill_memory, hang, panic, process_number

import macrozoo as mz
from macrozoo.data_loaders.reading.files import archives, isolation
from macrozoo.data_loaders.reading.limits import LIMITS, PARSER_LIMITS, check_limit

CASES = int(os.environ.get("MACROZOO_FUZZ_CASES", 40))  # for each format
SOUND = sound_files()
OPTIONS = {"rda": {"sheet": "tibble"}}
TABLE = b"date,x\n2003-01,1.5\n2003-02,2.5\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "file").write_bytes(content)
        return mz.read_table(tmp_path / "file", **options)

    return write_and_read


@pytest.mark.filterwarnings("ignore::macrozoo.MacrozooWarning")
@pytest.mark.parametrize("kind", SOUND)
def test_a_damaged_file_gives_a_table_or_an_input_error(read, monkeypatch, kind):
    monkeypatch.setitem(PARSER_LIMITS, "megabytes", 500)  # A runaway parser is then stopped sooner.
    options = OPTIONS.get(kind, {})
    sound = read(SOUND[kind], **options)
    assert sound.index[0].year == 1990
    for case in range(CASES):
        try:
            table = read(damage(SOUND[kind], random.Random(f"{kind} {case}")), **options)
        except mz.InputError:
            continue
        except BaseException as error:
            error.add_note(f"This is case {case} of {kind}.")
            raise
        assert isinstance(table, pd.DataFrame) and table.size
    for wrap in WRAPPERS.values():
        pd.testing.assert_frame_equal(read(wrap(SOUND[kind]), **options), sound)


@pytest.mark.parametrize(
    ("parser", "limit", "message"),
    [
        (crash, {}, "parser crashed"),
        (panic, {}, "index out of bounds"),
        (hang, {"seconds": 1}, "limit of 1 seconds"),
        (fill_memory, {"megabytes": 200}, "limit of 200 MB"),
    ],
)
def test_a_parser_that_runs_wild_is_stopped_and_the_next_file_is_read(read, monkeypatch, parser, limit, message):
    isolation.stop_idle_child()
    with monkeypatch.context() as patch:
        for name, value in limit.items():
            patch.setitem(PARSER_LIMITS, name, value)
        with pytest.raises(mz.InputError, match=f"the file is damaged.*{message}"):
            isolation.parse(parser, b"", what="file")
    assert read(SOUND["xls"])["gdp"].iloc[0] == 1.5


def test_one_child_serves_many_files_and_is_replaced_when_it_has_gone():
    first = isolation.parse(process_number, b"", what="file")
    assert isolation.parse(process_number, b"", what="file") == first != os.getpid()
    psutil.Process(first).kill()
    second = isolation.parse(process_number, b"", what="file")
    assert second not in (first, os.getpid())
    isolation.stop_idle_child()
    assert not psutil.pid_exists(second)


def test_threads_get_their_own_replies():
    with ThreadPoolExecutor(3) as pool:
        lengths = pool.map(lambda size: isolation.parse(len, bytes(size), what="file"), range(30))
        assert list(lengths) == list(range(30))


@pytest.mark.parametrize("executable", ["", "/opt/stata/stata", "/missing/python"])
def test_without_an_interpreter_to_start_files_are_parsed_in_this_process(read, monkeypatch, executable):
    isolation.stop_idle_child()
    monkeypatch.setattr(sys, "executable", executable)
    assert isolation.parse(process_number, b"", what="file") == os.getpid()
    assert read(SOUND["xls"])["gdp"].iloc[0] == 1.5
    with pytest.raises(mz.InputError, match="index out of bounds"):
        isolation.parse(panic, b"", what="file")


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_every_stream_of_a_compressed_file_is_read_or_it_is_refused(read, monkeypatch, compress):
    rows = b"".join(b"%d-01-01,%r\n" % (year, random.Random(year).random()) for year in range(1700, 2000))
    monkeypatch.setattr(archives, "CHUNK_BYTES", 100)
    streams = compress(b"date,x\n" + rows[:1000]) + compress(rows[1000:])
    assert archives.unpack(streams + bytes(400)) == b"date,x\n" + rows
    for damaged in (streams[:-5], streams + b"more"):
        with pytest.raises(mz.InputError, match="archive is damaged"):
            read(damaged)
    monkeypatch.setitem(LIMITS, "unpacked bytes", 2000)
    with pytest.raises(mz.InputError, match="2,001 unpacked bytes"):
        read(streams)


def test_sheet_chooses_a_file_in_a_zip_and_then_a_table_in_that_file(read):
    workspace = (FORMATS / "workspace.rda").read_bytes()
    package = zipped({"data/all.rda": workspace, "book.xlsx": SOUND["xlsx"], "t.csv.gz": gzip.compress(TABLE)})
    assert read(package, sheet="t.csv.gz")["x"].tolist() == [1.5, 2.5]
    assert read(package, sheet="book.xlsx").equals(read(package, sheet="book.xlsx/Sheet1"))
    with pytest.raises(mz.InputError, match="sheet=.*'monthly'.*begin that choice with 'data/all.rda/'"):
        read(package, sheet="data/all.rda")
    assert list(read(package, sheet="data/all.rda/monthly")) == ["monthly"]
    assert list(read(zipped({"all.rda": workspace}), sheet="monthly")) == ["monthly"]
    with pytest.raises(mz.InputError, match="holds another archive"):
        read(zipped({"inner.zip": zipped({"t.csv": TABLE + b"mimetype"})}))


def test_a_changed_digit_in_a_workbook_is_caught_by_its_checksum(read):
    stored = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(SOUND["ods"])) as source, zipfile.ZipFile(stored, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name))
    assert read(stored.getvalue())["gdp"].iloc[1] == 1.25
    with pytest.raises(mz.InputError, match="damaged"):
        read(stored.getvalue().replace(b"1.25", b"7.25"))


def test_the_limit_of_rows_leaves_room_for_a_header_and_titles():
    check_limit(2_000_000 + 1000, "rows")
    with pytest.raises(mz.InputError, match="limit is 2,000,000"):
        check_limit(2_000_000 + 1001, "rows")
