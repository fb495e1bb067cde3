"""The states of the US, with the District of Columbia and Puerto Rico: their postal codes, FIPS codes and names."""

from macrozoo.data_loaders.spelling import plain

_STATES = {
    "AL": (1, "Alabama"),
    "AK": (2, "Alaska"),
    "AZ": (4, "Arizona"),
    "AR": (5, "Arkansas"),
    "CA": (6, "California"),
    "CO": (8, "Colorado"),
    "CT": (9, "Connecticut"),
    "DE": (10, "Delaware"),
    "DC": (11, "District of Columbia"),
    "FL": (12, "Florida"),
    "GA": (13, "Georgia"),
    "HI": (15, "Hawaii"),
    "ID": (16, "Idaho"),
    "IL": (17, "Illinois"),
    "IN": (18, "Indiana"),
    "IA": (19, "Iowa"),
    "KS": (20, "Kansas"),
    "KY": (21, "Kentucky"),
    "LA": (22, "Louisiana"),
    "ME": (23, "Maine"),
    "MD": (24, "Maryland"),
    "MA": (25, "Massachusetts"),
    "MI": (26, "Michigan"),
    "MN": (27, "Minnesota"),
    "MS": (28, "Mississippi"),
    "MO": (29, "Missouri"),
    "MT": (30, "Montana"),
    "NE": (31, "Nebraska"),
    "NV": (32, "Nevada"),
    "NH": (33, "New Hampshire"),
    "NJ": (34, "New Jersey"),
    "NM": (35, "New Mexico"),
    "NY": (36, "New York"),
    "NC": (37, "North Carolina"),
    "ND": (38, "North Dakota"),
    "OH": (39, "Ohio"),
    "OK": (40, "Oklahoma"),
    "OR": (41, "Oregon"),
    "PA": (42, "Pennsylvania"),
    "RI": (44, "Rhode Island"),
    "SC": (45, "South Carolina"),
    "SD": (46, "South Dakota"),
    "TN": (47, "Tennessee"),
    "TX": (48, "Texas"),
    "UT": (49, "Utah"),
    "VT": (50, "Vermont"),
    "VA": (51, "Virginia"),
    "WA": (53, "Washington"),
    "WV": (54, "West Virginia"),
    "WI": (55, "Wisconsin"),
    "WY": (56, "Wyoming"),
    "PR": (72, "Puerto Rico"),
}
# The BEA writes a state's FIPS code as that of its county 000, and a spreadsheet drops any leading zero.
_POSTAL_CODES = {
    plain(spelling): postal_code
    for postal_code, (fips, name) in _STATES.items()
    for spelling in (postal_code, f"US-{postal_code}", name, fips, f"{fips:02}", f"{fips}000", f"{fips:02}000")
}
_POSTAL_CODES |= dict.fromkeys(["d.c", "washington dc", "washington, dc", "washington d.c", "washington, d.c"], "DC")

# The BEA puts quotes around a code and a star after "Alaska". The Census Bureau puts a dot before a name.
_MARKS = ' "*.'


def state_of(label: object) -> str | None:
    """Return the postal code of the state that a label names, or None if it names none."""
    text = plain(label)
    name_or_code = text.strip(_MARKS)
    if name_or_code.isdecimal() and "." in text:  # The fraction .25 is not the code 25.
        return None
    return _POSTAL_CODES.get(name_or_code)
