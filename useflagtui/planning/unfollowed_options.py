"""The options of emerge that change what it resolves, and that the resolver does not follow."""

from collections.abc import Iterator

from useflagtui.system.config.emerge_settings import EmergeSettings

# Each option has the state in which it makes a difference. These are passed on to emerge.
_FOR_EVERY_PLAN = {
    "complete-graph-if-new-use": False,
    "complete-graph-if-new-ver": False,
    "ignore-built-slot-operator-deps": True,
    "ignore-soname-deps": False,
    "ignore-world": True,
    "rebuild-exclude": True,
    "rebuild-if-new-slot": False,
    "rebuild-ignore": True,
    "root-deps": True,
    "use-ebuild-visibility": True,
}
# An apply leaves these out, so they count only for the update that the admin runs.
_FOR_THE_UPDATE = {
    "autounmask-continue": True,
    "autounmask-backtrack": True,
    "autounmask-only": True,
    "binpkg-respect-use": False,
    "buildpkgonly": True,
    "nodeps": True,
    "onlydeps": True,
    "rebuild-if-new-rev": True,
    "rebuild-if-new-ver": True,
    "rebuild-if-unbuilt": True,
    "rebuilt-binaries": True,
    "selective": False,
    "update-if-installed": True,
    "with-test-deps": True,
}


def unfollowed_notes(emerge: EmergeSettings, *, is_update: bool) -> Iterator[str]:
    """Yield a note that names those of the admin's options which the plan does not follow."""
    options = _FOR_EVERY_PLAN | _FOR_THE_UPDATE if is_update else _FOR_EVERY_PLAN
    given = [
        f"--{name}" if state else f"--{name}=n"
        for name, state in sorted(options.items())
        if emerge.switch(name) is state
    ]
    if given:
        yield f"this plan does not follow emerge's {', '.join(given)}, so emerge's own may differ"
