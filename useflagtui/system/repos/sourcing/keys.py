"""The metadata keys and phases of each EAPI, and the conversion of raw values into metadata."""

import re
from collections.abc import Mapping

from useflagtui.pms.eapi import SUPPORTED, at_least
from useflagtui.system.repos.sourcing.result import SourcingError

_EAPI_ASSIGNMENT = re.compile(rb"""[ \t]*EAPI=(['"]?)([A-Za-z0-9+_.-]*)\1[ \t]*([ \t]#.*)?""")
_WORD = re.compile(r"\S+", re.ASCII)

_PLAIN = ("EAPI", "SLOT", "SRC_URI", "LICENSE", "KEYWORDS", "DESCRIPTION", "HOMEPAGE")
_ACCUMULATED_SINCE_8 = ("PROPERTIES", "RESTRICT")
_ACCUMULATED_FIRST_EAPI = {
    "IUSE": 0,
    "IUSE_RUNTIME": 0,
    "REQUIRED_USE": 0,
    "DEPEND": 0,
    "RDEPEND": 0,
    "PDEPEND": 0,
    "EXPORT_RDEPEND": 0,
    "IMPORT_RDEPEND": 0,
    "BDEPEND": 7,
    "IDEPEND": 8,
    **dict.fromkeys(_ACCUMULATED_SINCE_8, 8),
}
# These are in the order of DEFINED_PHASES, which is alphabetical without the prefix.
_PHASE_FIRST_EAPI = {
    "src_compile": 0,
    "pkg_config": 0,
    "src_configure": 2,
    "pkg_info": 0,
    "src_install": 0,
    "pkg_nofetch": 0,
    "pkg_postinst": 0,
    "pkg_postrm": 0,
    "pkg_preinst": 0,
    "src_prepare": 2,
    "pkg_prerm": 0,
    "pkg_pretend": 4,
    "pkg_setup": 0,
    "src_test": 0,
    "src_unpack": 0,
}


def declared_eapi(ebuild_text: bytes) -> str:
    """Return the EAPI assigned on the first line that is not blank or a comment, or else "0".

    Raise SourcingError if that EAPI is not supported.
    """
    lines = (line for line in ebuild_text.split(b"\n") if line.strip()[:1] not in (b"", b"#"))
    assignment = _EAPI_ASSIGNMENT.fullmatch(next(lines, b""))
    eapi = (assignment[2].decode() if assignment else "") or "0"
    if eapi not in SUPPORTED:
        raise SourcingError(f"EAPI {eapi} is not supported")
    return eapi


def accumulated_keys(eapi: str) -> list[str]:
    """Return the keys for which eclass values are added to the ebuild's value."""
    return [key for key, first in _ACCUMULATED_FIRST_EAPI.items() if at_least(eapi, first)]


def plain_keys(eapi: str) -> list[str]:
    """Return the keys for which the ebuild and its eclasses share one variable."""
    return [*_PLAIN, *(() if at_least(eapi, 8) else _ACCUMULATED_SINCE_8)]


def phase_functions(eapi: str) -> list[str]:
    return [phase for phase, first in _PHASE_FIRST_EAPI.items() if at_least(eapi, first)]


def finish_keys(reported: Mapping[str, str], eapi: str) -> dict[str, str]:
    """Return the values that bash reported, in the form that a metadata cache stores."""
    sourced_eapi = reported.get("EAPI") or "0"
    if sourced_eapi != eapi:
        raise SourcingError(
            f"EAPI is {sourced_eapi} after sourcing, but the head of the ebuild says {eapi}"
        )
    names = (*plain_keys(eapi), *accumulated_keys(eapi), "INHERIT", "DEFINED_PHASES")
    keys = {name: " ".join(_WORD.findall(reported.get(name, ""))) for name in names}
    keys["EAPI"] = eapi
    keys["DEFINED_PHASES"] = keys["DEFINED_PHASES"] or "-"
    return {name: value for name, value in keys.items() if value}
