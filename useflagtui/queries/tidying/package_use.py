"""Proposes the package.use entries that have no effect, or whose reason is gone."""

from collections.abc import Iterator, Sequence

from useflagtui.lazy import lazy
from useflagtui.planning.changes import Removal
from useflagtui.planning.editing.foreign_files import is_backup, why_foreign
from useflagtui.queries.misspelt import meant_among
from useflagtui.queries.tidying.reasons import Reasons
from useflagtui.queries.tidying.stale import Proposal, Stale, with_meant
from useflagtui.queries.tidying.versions import Versions
from useflagtui.system.atom_table import Entry
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.use_layers import USER_PACKAGE_USE, Setting, from_entries
from useflagtui.system.lookup import best_ebuild
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class PackageUse:
    """The finder for package.use."""

    def __init__(self, system: System, config: Configuration, versions: Versions) -> None:
        self._system, self._config, self._versions = system, config, versions
        self._reasons = Reasons(system, config)
        entries = config.package_use.entries
        files = {entry.origin.file for entry in entries}
        self._backups = set(filter(is_backup, files))
        self._foreign = {f for f in files - self._backups if why_foreign(config.root, f)}
        # No word of the admin's own is called idle for the sake of one in such a file.
        self._fleeting = set(
            from_entries(
                (e for e in entries if e.origin.file in self._backups | self._foreign),
                USER_PACKAGE_USE,
            )
        )

    def proposals(self) -> Iterator[Proposal]:
        for entry in self._config.package_use.entries:
            if entry.origin.file in self._foreign:
                continue
            settings = list(from_entries([entry], USER_PACKAGE_USE))
            whole = Removal(entry.origin.path, entry.origin.line, entry.written)
            if entry.atom.has_wildcard:
                yield from self._shadowed_patterns(entry, settings, whole)
            else:
                yield from self._of_named(entry, settings, whole)

    def _of_named(
        self, entry: Entry, settings: list[Setting], whole: Removal
    ) -> Iterator[Proposal]:
        system, atom = self._system, entry.atom
        installed = [system.subject(e) for e in system.vdb.named(atom.name) if atom.matches(e)]
        ebuilds = system.repositories.ebuilds(atom.name)
        packages = [*installed, *filter(atom.matches, ebuilds)]
        if any(ebuild.problem for ebuild in ebuilds):
            return  # Without the metadata, the effect of the entry is unknown.
        if not settings or not packages:
            kind, reason = self._why_unmatched(entry, bool(settings))
            yield Proposal(
                Stale(whole, kind, reason, self._hidden(entry) if kind == "gone" else ()), ()
            )
            return
        # The version that an update would bring to each slot counts too: its flags may differ.
        slots = dict.fromkeys(package.slot for package in packages)
        newest = [b for slot in slots if (b := best_ebuild(system, atom._replace(slot=slot)))]
        updates = [new for new in newest if system.vdb.in_slot(new.slot_key)]
        main = [*installed, *updates] or list[Package](newest)
        # A version that has left the repository is never built again.
        main = [package for package in main if not self._is_replaced(package, settings)] or main
        main = list(dict.fromkeys(main))
        is_present = bool(installed or updates)
        unneeded = self._reasons.needer_gone(entry) or ("" if is_present else "it is not installed")
        outdated = "" if unneeded else self._reasons.outdated(entry, main, settings)
        if (unneeded or outdated) and not self._is_idle(main, settings):
            if unneeded and self._update_installs(entry):
                return
            if not self._reasons.is_asked_for(entry, settings):
                kind = "unneeded" if is_present else "not-installed"
                stale = Stale(whole, kind, unneeded or outdated, is_deep=not unneeded)
                yield Proposal(stale, main, may_matter=True)
                if unneeded:
                    return
        reached = self._versions.in_every_repository((*main, *newest))
        for setting in settings:
            if not setting.is_wildcard and self._is_idle(main, [setting]):
                word = entry.words[setting.position - 1]
                removal = whole._replace(word=word, position=setting.position)
                yield Proposal(self._why_idle(removal, main, setting), reached)

    def _update_installs(self, entry: Entry) -> bool:
        """Return whether the next world update installs an entry's package, or its needer."""
        needer, _ = self._reasons.needer(entry) or ("", [])
        return not self._new_in_update.isdisjoint((entry.atom.name, needer))

    @lazy
    def _new_in_update(self) -> set[str]:
        return {package.name for package in self._versions.new_in_update}

    def _is_replaced(self, package: Package, settings: list[Setting]) -> bool:
        """Return whether only the successor of an installed version is affected by settings."""
        if not isinstance(package, Installed) or not self._system.upcoming(package):
            return False
        return not any(setting.flag in self._system.runtime(package).kinds for setting in settings)

    def _hidden(self, entry: Entry) -> tuple[str, ...]:
        """Return an effect for each repository that cannot be read and may have the package."""
        repositories = self._system.repositories
        aside = (r.name for r in repositories.known if r.set_aside and r.ebuilds(entry.atom.name))
        return tuple(f"whatever repository {name} has" for name in (*repositories.missing, *aside))

    def _why_unmatched(self, entry: Entry, has_flags: bool) -> tuple[str, str]:
        name = entry.atom.name
        if not has_flags:
            return "empty", "it names no flags"
        if (current := self._system.moves.current_name(name)) != name:
            return "renamed", f"the package is now called {current}, so the entry does not reach it"
        if self._system.repositories.ebuilds(name) or self._system.vdb.named(name):
            return "gone", "no installed or available version matches"
        return "gone", "the package is neither installed nor in a repository"

    def _is_idle(self, packages: Sequence[Package], settings: Sequence[Setting]) -> bool:
        """Return whether some settings look as if they did nothing. That is no proof."""
        config = self._config
        gone = [set(settings)]
        if self._fleeting and settings[0] not in self._fleeting:
            gone.append(self._fleeting.union(settings))
        for package in packages:
            state = config.use(package)
            # A word that does not decide its flag does nothing, which is the usual case.
            if len(gone) == 1 and not any(
                s.is_wildcard or state.deciding(s.flag) == s for s in settings
            ):
                continue
            for without in gone:
                others = without.difference(settings)
                with_it = config.evaluate(package, package.iuse, others) if others else state
                if config.evaluate(package, package.iuse, without).enabled != with_it.enabled:
                    return False
        return True

    def _why_idle(self, removal: Removal, packages: list[Package], setting: Setting) -> Stale:
        flag = setting.flag
        package = next((package for package in packages if flag in package.iuse), None)
        if package is None:
            stale = Stale(removal, "no-such-flag", f"{packages[0]} has no flag {flag}")
            return with_meant(stale, meant_among(flag, packages[-1].iuse, self._config.group_of))
        state = self._config.use(package)
        if lock := state.lock(flag):
            return Stale(removal, "locked", f"{flag} is {state.lock_kind(flag)} by {lock.origin}")
        deciding = state.decided.get(flag)
        if deciding and deciding != setting:
            return Stale(removal, "shadowed", f"{deciding.word} in {deciding.origin} overrides it")
        return Stale(removal, "default", f"{flag} is {'on' if setting.on else 'off'} without it")

    def _shadowed_patterns(
        self, entry: Entry, settings: list[Setting], whole: Removal
    ) -> Iterator[Proposal]:
        """Yield the words of a wildcard entry that a later word for the same atom overrides.

        A wildcard also applies to future packages, so nothing else makes such a word stale.
        """
        same = list(
            from_entries(self._config.package_use.written_as(entry.written), USER_PACKAGE_USE)
        )
        for setting in (setting for setting in settings if not setting.is_wildcard):
            later = [
                s
                for s in same[same.index(setting) + 1 :]
                if s.covers(setting.flag)
                and not (s.on and s.is_wildcard)
                and s not in self._fleeting
            ]
            if later:
                removal = whole._replace(
                    word=entry.words[setting.position - 1], position=setting.position
                )
                reason = f"{later[-1].word} in {later[-1].origin} overrides it"
                reached = list(filter(entry.atom.matches, self._versions.having(setting.flag)))
                yield Proposal(Stale(removal, "shadowed", reason), reached, setting.flag)
