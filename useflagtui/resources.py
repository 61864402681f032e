"""Finding data files, which are inside the package in a wheel and beside it in a checkout."""

import os

_PACKAGE = os.path.dirname(os.path.abspath(__file__))


def resource(name: str) -> str:
    """Return the path of a data file or folder that is shipped with the program."""
    installed = f"{_PACKAGE}/{name}"
    return installed if os.path.exists(installed) else f"{os.path.dirname(_PACKAGE)}/{name}"
