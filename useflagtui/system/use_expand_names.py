"""USE_EXPAND variables that can be told by their names, where no profile lists them."""

import re

WELL_KNOWN = re.compile(
    r"ABI_[A-Z0-9]+|CPU_FLAGS_[A-Z0-9]+|\w+_(?:TARGETS?|CARDS|DEVICES|MODULES|PLUGINS|PLATFORMS)"
    r"|L10N|LINGUAS|ELIBC|KERNEL|USERLAND|LLVM_SLOT"
)


def possible_groups(flag: str) -> list[str]:
    """`video_cards_intel` would be in VIDEO or in VIDEO_CARDS."""
    return [flag[:index].upper() for index, character in enumerate(flag) if character == "_"]


def well_known_group(flag: str) -> str:
    return next(filter(WELL_KNOWN.fullmatch, possible_groups(flag)), "")
