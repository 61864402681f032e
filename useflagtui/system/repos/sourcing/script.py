"""Assembly of the script that bash runs.

The script is passed as text, because the user that bash runs as may not be able to read our files.
"""

import shlex
from functools import cache
from importlib.resources import files

from useflagtui.system.repos.sourcing import keys, limits

_PARTS = ("channel", "helpers", "versions", "inherit", "report", "main")


def build_script(eapi: str, *, with_functions: bool) -> str:
    """Return the complete bash script that sources an ebuild of this EAPI."""
    settings = (
        f"__uft_eapi={shlex.quote(eapi)}",
        f"__uft_with_functions={int(with_functions)}",
        f"__uft_deepest={limits.INHERIT_DEPTH}",
        f"__uft_plain_keys=({' '.join(keys.plain_keys(eapi))})",
        f"__uft_accumulated_keys=({' '.join(keys.accumulated_keys(eapi))})",
        f"__uft_phases=({' '.join(keys.phase_functions(eapi))})",
    )
    # ulimit fails when the inherited limit is already lower, so its errors can be ignored.
    ulimits = (f"ulimit {option} {value} 2>/dev/null" for option, value in limits.ulimit_options())
    return "\n".join((*ulimits, *settings, read_library()))


@cache
def read_library() -> str:
    """Return the bash functions that every script has."""
    folder = files("useflagtui.system.repos.sourcing") / "bash"
    return "\n".join((folder / f"{part}.bash").read_text("utf-8") for part in _PARTS)
