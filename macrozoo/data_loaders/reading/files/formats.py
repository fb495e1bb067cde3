"""Tell a file's format from its first bytes, whatever its name says."""

import re

from macrozoo.errors import InputError

# A Matlab 4 file has no signature. It opens with five small integers, in either byte order, and a variable's name.
_LITTLE_MATLAB_4 = rb"[\x00-\x34]\0\0\0.{8}[\0\x01]\0\0\0[\x02-\x40]\0\0\0"
_BIG_MATLAB_4 = rb"\0\0[\x03\x04].{9}\0\0\0[\0\x01]\0\0\0[\x02-\x40]"

SIGNATURES = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1",
    # Before Stata 13, a file opens with the format's number (105 to 115), the byte order (1 or 2) and a one.
    "Stata": rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01",
    "Matlab 7.3": rb"MATLAB.{118}(\0\x02IM|\x02\0MI)",
    "Matlab": rb"MATLAB \d\.\d MAT-file|.{124}(\0\x01IM|\x01\0MI)"
    + rb"|(%s|%s)[A-Za-z]\w*\0" % (_LITTLE_MATLAB_4, _BIG_MATLAB_4),
    # An rda file has a line of its own. An rds file opens with a letter for its form, and the version, 2 or 3.
    "R": rb"RD[XAB][23]\r?\n|[XB]\n(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0)|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}

# Each format that is known but not read has its signature, and what the user can do.
NOT_READ = {
    "an EViews workfile": (
        rb"New MicroTSP Workfile|EViews File",
        'In EViews, save it as a workbook: wfsave(type=excelxml) "data.xlsx".',
    ),
    "an SPSS file": (
        rb"\$FL[23]@\(#\)",
        'Save it as CSV in SPSS, or in R: write.csv(haven::read_sav("data.sav"), "data.csv", row.names = FALSE).',
    ),
    "a SAS data set": (
        rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf|HEADER RECORD\*{7}LIB",
        'Export it as CSV in SAS, or in Python: pandas.read_sas(path, encoding="latin1").to_csv("data.csv").',
    ),
    "in one of Octave's own formats": (
        rb"# Created by Octave[^\n]*\n# name: |Octave-1-[LB]",
        "In Octave, load it and save it again with: save -v7 data.mat",
    ),
    "an HDF5 or NetCDF file": (rb"\x89HDF\r\n", "Save the table as CSV."),
}


def format_of(data: bytes) -> str:
    """Return a key of ``SIGNATURES``, or "text". A format that is known but not read is refused."""
    start = data[:1000]
    for name, signature in SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return name
    for description, (signature, advice) in NOT_READ.items():
        if re.match(signature, start):
            raise InputError(f"it is {description}, which macrozoo does not read. {advice}")
    return "text"
