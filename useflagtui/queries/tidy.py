"""The search for what is stale in /etc/portage. Finders propose, and one proof decides."""

from useflagtui.errors import InputError
from useflagtui.planning.editing.foreign_files import is_backup
from useflagtui.queries.features import stale_feature_lines
from useflagtui.queries.tidying.make_conf import stale_in_make_conf
from useflagtui.queries.tidying.package_use import PackageUse
from useflagtui.queries.tidying.proof import Proof
from useflagtui.queries.tidying.stale import Stale
from useflagtui.queries.tidying.unlocks import stale_unlocks
from useflagtui.queries.tidying.versions import Versions
from useflagtui.system.system import System


def find_stale(system: System) -> list[Stale]:
    """Return the stale entries and words of package.use, make.conf and the other files.

    Those without `effects` can all be removed together, and nothing that Portage would build
    changes. Raise InputError if there is no configuration.
    """
    config = system.config
    if config is None:
        raise InputError("there is no configuration to tidy")
    versions, proof = Versions(system), Proof(config)
    entries = list(PackageUse(system, config, versions).proposals())
    # Of two copies of an entry, the one in a backup goes.
    entries.sort(key=lambda proposal: not is_backup(proposal.stale.removal.path))
    found = [
        *proof.judge([proposal for proposal in entries if not proposal.flag]),
        *proof.judge([proposal for proposal in entries if proposal.flag]),
    ]
    place = {entry.origin[:2]: number for number, entry in enumerate(config.package_use.entries)}
    found.sort(key=lambda stale: place[stale.removal.path, stale.removal.line])
    found += proof.judge(list(stale_in_make_conf(system, config, versions)))
    found += proof.judge(list(stale_unlocks(system, config)))
    if config.unfollowed:
        doubt = ("whatever the setting does that is not followed",)
        found = [stale._replace(effects=stale.effects or doubt) for stale in found]
    return [*found, *stale_feature_lines(system)]
