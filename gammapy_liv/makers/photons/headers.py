"""What a column's header says: its role and its unit."""

import re
import unicodedata
import warnings

import astropy.units as u

# For each role: its usual names, then names that count only if none of those is present.
ROLE_NAMES = {
    "time": (("time",), ("t", "times", "mjd", "met", "utc", "arrivaltime", "toa", "timestamp", "datetime")),
    "energy": (("energy",), ("e", "energies", "ereco", "energyreco", "recoenergy", "photonenergy")),
    "phase": (("phase", "pulsephase"), ()),
    "weight": (("weight", "weights"), ("prob", "probability", "modelweight")),
    "ra": (("ra",), ("raj2000", "rightascension")),
    "dec": (("dec",), ("dej2000", "decj2000", "declination")),
}
TIME_SCALES = ("utc", "tt", "tai", "tdb", "tcb", "tcg")
TIME_WORDS = ("mjd", "met", "iso", *TIME_SCALES)

_ENERGY_UNITS = {name.lower(): name for name in ("eV", "keV", "MeV", "GeV", "TeV", "PeV", "erg")}
_TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), "us"),
    **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), "ns"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("d", "day", "days"), "d"),
    **dict.fromkeys(("yr", "year", "years"), "yr"),
    "ks": "ks",
}
_ANGLE_UNITS = {
    **dict.fromkeys(("deg", "degree", "degrees", "°"), "deg"),
    **dict.fromkeys(("rad", "radian", "radians"), "rad"),
    **dict.fromkeys(("cycle", "cycles", "turns"), "cycle"),
}
_SPELLINGS = _ENERGY_UNITS | _TIME_UNITS | _ANGLE_UNITS
_SUFFIXES = {
    "time": _TIME_UNITS,
    "energy": _ENERGY_UNITS,
    "phase": _ANGLE_UNITS,
    "weight": {},
    "ra": _ANGLE_UNITS | {"h": "h", "hours": "h"},
    "dec": _ANGLE_UNITS,
}
# Milli or mega, pico or peta? Here the letter case is either a slip or a factor of 1e9 and more.
DOUBTFUL_UNITS = {"meV": "MeV", "peV": "PeV", "MS": "ms", "Ms": "ms"}
_NO_UNIT = ("", "-", "--", "none", "unitless", "dimensionless", "0-1", "0..1")
_WORD = re.compile(r"[^\W\d_]+|°")


def normalise(text: str) -> str:
    """`text` with full-width signs and odd spaces made plain."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("−", "-").split())


def parse_unit(text: str) -> u.UnitBase | None:
    """The unit that `text` spells in any letter case, an `UnrecognizedUnit`, or None if it says none."""
    text = normalise(text)
    if text.lower() in _NO_UNIT:
        return None
    if DOUBTFUL_UNITS.keys() & _WORD.findall(text):
        return u.UnrecognizedUnit(text)
    spelled = _WORD.sub(lambda word: _SPELLINGS.get(word[0].lower(), word[0]), text)
    try:
        with warnings.catch_warnings(action="ignore"):
            unit = u.Unit(spelled)
    except (TypeError, ValueError):
        return u.UnrecognizedUnit(text)
    return unit if isinstance(unit, u.UnitBase) else u.UnrecognizedUnit(text)


def is_unit(text: str) -> bool:
    """Whether `text` is made of units of time, energy or angle alone, such as 's/TeV'."""
    words = _WORD.findall(normalise(text).lower())
    return bool(words) and all(word in _SPELLINGS for word in words)


def is_units_row(cells: list[str]) -> bool:
    """Whether `cells` are the units that go with a row of names."""
    labels = [normalise(cell).strip("[]()") for cell in cells]
    known = [is_unit(label) or label.lower() in TIME_WORDS for label in labels]
    others = [label for label, is_known in zip(labels, known, strict=True) if not is_known]
    return any(known) and not any(
        count_roles([label]) or isinstance(parse_unit(label), u.UnrecognizedUnit) for label in others
    )


def split_header(header: str) -> tuple[str, str]:
    """('ENERGY', 'GeV') for 'ENERGY [GeV]' or 'ENERGY (GeV)'. With no brackets, the second is empty."""
    header = normalise(header)
    match = re.fullmatch(r"(.+?)[ _]?\[([^\[\]]*)\]", header) or re.fullmatch(r"(.+?)[ _]?\(([^()]*)\)", header)
    # The brackets of ln(L) hold an argument, not litres.
    if not match or (header.endswith(")") and re.search(r"(?i)(ln|log\d*|lg)$", match[1])):
        return header, ""
    return match[1], match[2].strip()


def split_suffix(name: str, role: str) -> tuple[str, str]:
    """('energy', 'GeV') for 'energy_GeV', 'energy/GeV' or 'energy in GeV', if that unit suits the role."""
    match = re.fullmatch(r"(.+?)(?:[ _]in)?[ _/,-]+([^ _/,-]+)", name)
    match = match or re.fullmatch(r"(?i)(time|energy|e)(\w\w+)", name)
    return (match[1], match[2]) if match and match[2].lower() in _SUFFIXES[role] else (name, "")


def units_in_name(name: str, role: str) -> list[str]:
    """The units that a name such as 't_ms' or 'days_since_trigger' spells out."""
    # Away from the end of a name, a single letter or 'min' is seldom a unit.
    words = [word for word in _WORD.findall(name) if len(word) > 1 and word.lower() != "min"]
    return [split_suffix(name, role)[1], *(word for word in words if word.lower() in _SUFFIXES[role])]


def role_rank(header: str, role: str) -> int | None:
    """0 if `header` is a usual name for the role, 1 if it is a second choice, else None."""
    name, _ = split_suffix(split_header(header)[0], role)
    words = re.findall(r"[^\W_]+", name.lower())
    for rank, names in enumerate(ROLE_NAMES[role]):
        if "".join(words) in names:
            return rank
    if role == "time" and words and set(words) <= {"time", "t", *TIME_WORDS}:
        return 1
    return None


def count_roles(names: list[str]) -> int:
    """How many roles have a column among `names`."""
    return sum(any(role_rank(name, role) is not None for name in names) for role in ROLE_NAMES)
