"""The features of each EAPI that affect USE flags and dependencies."""

SUPPORTED = frozenset("0123456789")


def at_least(eapi: str, first: int) -> bool:
    """Return whether `eapi` is EAPI `first` or later. An unknown EAPI counts as later."""
    return int(eapi) >= first if eapi in SUPPORTED else True


def has_required_use(eapi: str) -> bool:
    return at_least(eapi, 4)


def has_stable_masks(eapi: str) -> bool:
    """Return whether profiles may have use.stable.{mask,force} and their package.* forms."""
    return at_least(eapi, 5)


def has_iuse_effective(eapi: str) -> bool:
    return at_least(eapi, 5)


def empty_groups_match(eapi: str) -> bool:
    """Return whether an empty `||` or `^^` group counts as satisfied."""
    return not at_least(eapi, 7)


def allows_profile_folders(eapi: str) -> bool:
    """Return whether a profile file, such as package.mask, may be a folder."""
    return at_least(eapi, 7)


def allows_package_provided(eapi: str) -> bool:
    return not at_least(eapi, 7)


def has_use_stable(eapi: str) -> bool:
    """Return whether profiles may have use.stable and package.use.stable."""
    return at_least(eapi, 9)
