"""Recognition of USE_EXPAND variables by name, for when no profile lists them."""

import re

WELL_KNOWN = re.compile(
    r"ABI_[A-Z0-9]+|CPU_FLAGS_[A-Z0-9]+|\w+_(?:TARGETS?|CARDS|DEVICES|MODULES|PLUGINS|PLATFORMS)"
    r"|L10N|LINGUAS|ELIBC|KERNEL|USERLAND|LLVM_SLOT"
)


def possible_groups(flag: str) -> list[str]:
    """Return every variable that a flag could belong to, judging by its name.

    For `video_cards_intel`, these are VIDEO and VIDEO_CARDS.
    """
    return [flag[:index].upper() for index, character in enumerate(flag) if character == "_"]


def well_known_group(flag: str) -> str:
    """Return the well-known USE_EXPAND variable that a flag belongs to, or an empty string."""
    return next(filter(WELL_KNOWN.fullmatch, possible_groups(flag)), "")
