"""Holds what emerge is about to do against what the user has reviewed."""

from collections.abc import Collection

from useflagtui.backend.emerge.installer import BuildOrder, MergeList, differences
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError
from useflagtui.pms.version import name_of
from useflagtui.system.config.portage_version import MARKS_ONLY_RESTRICTED_FILES
from useflagtui.system.system import System

_QUESTION = "emerge disagrees with the preview. Continue with emerge's plan?"


def review(
    order: BuildOrder,
    merge_list: MergeList,
    accepted: Collection[str],
    observer: Observer,
    can_wait: bool,
) -> list[str]:
    """Return the new differences, once the user has accepted them. Raise an error otherwise."""
    observer.check_cancelled()
    found = [said for said in differences(order, merge_list) if said not in accepted]
    details = ["a binhost does not answer", *found] if merge_list.is_binhost_down else found
    if found and not (can_wait and observer.confirm(_QUESTION, details)):
        observer.check_cancelled()
        raise UseflagtuiError(f"emerge disagrees with the preview: {'; '.join(details)}")
    return found


def check_can_run(order: BuildOrder, merge_list: MergeList, observer: Observer) -> None:
    """Raise an error if a build would lack a file that cannot be fetched, or a terminal."""
    unfetched = [cpv for cpv in merge_list.unfetched if _is_surely_missing(order.system, cpv)]
    if unfetched:
        raise UseflagtuiError(
            f"{unfetched[0]} is fetch-restricted, and its file is missing:"
            f" `emerge --fetchonly ={unfetched[0]}` says where to get it"
        )
    if merge_list.interactive and not observer.has_terminal:
        raise UseflagtuiError(
            f"the build of {merge_list.interactive[0]} is interactive:"
            " run useflagtui's subcommand on a terminal"
        )


def _is_surely_missing(system: System, cpv: str) -> bool:
    """Return False if an older Portage may have marked a file that it can fetch after all."""
    if system.emerge.portage.has(MARKS_ONLY_RESTRICTED_FILES):
        return True
    ebuilds = (ebuild for ebuild in system.repositories.ebuilds(name_of(cpv)) if ebuild.cpv == cpv)
    uris = (word for ebuild in ebuilds for word in ebuild.get("SRC_URI").split())
    return not any(uri.startswith(("fetch+", "mirror+")) for uri in uris)
