"""What each EAPI allows, as far as flags and dependencies go."""

SUPPORTED = frozenset("0123456789")


def at_least(eapi: str, first: int) -> bool:
    """Whether `eapi` has a feature that came with EAPI `first`. Unknown EAPIs count as new."""
    return int(eapi) >= first if eapi in SUPPORTED else True


def has_required_use(eapi: str) -> bool:
    return at_least(eapi, 4)


def has_stable_masks(eapi: str) -> bool:
    return at_least(eapi, 5)


def has_iuse_effective(eapi: str) -> bool:
    return at_least(eapi, 5)


def empty_groups_match(eapi: str) -> bool:
    return not at_least(eapi, 7)


def allows_profile_folders(eapi: str) -> bool:
    return at_least(eapi, 7)


def allows_package_provided(eapi: str) -> bool:
    return not at_least(eapi, 7)


def has_use_stable(eapi: str) -> bool:
    return at_least(eapi, 9)
