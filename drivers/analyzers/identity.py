"""Which driver an analyser needs, from its reply to ``*IDN?``."""

import re

from hil.errors import InputError

_DRIVERS = {
    r"(Keysight|Agilent)[^,]*,\s*E50[67]\d": "ena",
    r"(Keysight|Agilent)[^,]*,\s*(N52[2-6]\d|E836\d|E508\d|P50[0-2]\d|[PM]93[78]\d|M98\d\d)": "pna",
    r"(CMT|Copper Mountain|Planar)[^,]*,": "cmt",
    r"Rohde[^,]*,\s*ZN[ABCDL]": "znb",
    r"(Keysight|Agilent)[^,]*,\s*N99[1-6]\d": "fieldfox",
    r"Anritsu[^,]*,\s*(MS46|ME786)": "anritsu",
    r"(Hewlett|Agilent)[^,]*,\s*87(53|19|2[02])": "hp8753",
    r"LibreVNA,": "librevna",
    # A NanoVNA knows no such command, but echoes it.
    r"(ch> )*\*IDN\?": "nanovna",
}


def driver_for(identity: str) -> str | None:
    """The driver's name, or None for an analyser that we do not know."""
    for pattern, name in _DRIVERS.items():
        if re.match(pattern, identity.strip(), re.IGNORECASE):
            return name
    return None


def require_driver(name: str, identity: str, driver: str) -> None:
    """Refuse an analyser that we know to need another driver."""
    if (needed := driver_for(identity)) not in (None, driver):
        raise InputError(f'{name} is {identity!r}; set {name}.driver = "{needed}"')
