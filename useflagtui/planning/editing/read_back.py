"""The one check of every edit: what would Portage build differently once it is written?"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from useflagtui.planning.changes import signed
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.policy import why_masked_as_configured
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild


class Difference(NamedTuple):
    """A package whose flags or visibility differ, or the name of a variable whose value does."""

    subject: Package | str
    flags: Mapping[str, bool] = {}  # These flags have these states afterwards.
    remark: str = ""

    def __str__(self) -> str:
        flags = (signed(flag, enabled) for flag, enabled in self.flags.items())
        return " ".join(filter(None, (str(self.subject), *flags, self.remark)))


def differences(
    before: Configuration, after: Configuration, packages: Iterable[Package]
) -> list[Difference]:
    """Return how these packages, and the variables of make.conf, differ in an edited configuration.

    USE and the USE_EXPAND variables are left out, since they show in the flags, unless their words
    come from another variable.
    """
    found = [difference for package in packages for difference in _of(package, before, after)]
    old, new = before.variables.make_conf, after.variables.make_conf
    if old is not new:
        for name in sorted({*old, *new} - {"USE", *before.groups}):
            if name not in old or name not in new or old[name].text != new[name].text:
                found.append(Difference(name, remark="in make.conf"))
    return found


def _of(package: Package, before: Configuration, after: Configuration) -> Iterator[Difference]:
    old, new = before.use(package), after.use(package)
    flags = {flag: flag in new.enabled for flag in sorted(old.enabled ^ new.enabled)}
    remark = ""
    if before.visibility is not after.visibility and isinstance(package, Ebuild):
        was, is_now = (bool(why_masked_as_configured(c, package)) for c in (before, after))
        if was != is_now:
            remark = "masked" if is_now else "unmasked"
        elif masked := sorted(new.masked.keys() - old.masked.keys()):
            flags = {flag: enabled for flag, enabled in flags.items() if flag not in masked}
            remark = f"{' '.join(masked)} masked"
    if flags or remark:
        yield Difference(package, flags, remark)
