"""USE_EXPAND variables that can be told by their names, where no profile lists them."""

import re

WELL_KNOWN = re.compile(
    r"ABI_[A-Z0-9]+|CPU_FLAGS_[A-Z0-9]+|\w+_(?:TARGETS?|CARDS|DEVICES|MODULES|PLUGINS|PLATFORMS)"
    r"|L10N|LINGUAS|ELIBC|KERNEL|USERLAND|LLVM_SLOT"
)


def well_known_group(flag: str) -> str:
    names = (flag[:index].upper() for index, character in enumerate(flag) if character == "_")
    return next(filter(WELL_KNOWN.fullmatch, names), "")
