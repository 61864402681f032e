"""The search for package.use entries that have no effect, or whose reason is gone."""

from collections.abc import Iterator

from useflagtui.errors import InputError
from useflagtui.lazy import lazy
from useflagtui.planning.changes import Changes, Removal, signed
from useflagtui.planning.planner import make_plan
from useflagtui.queries.features import stale_feature_lines
from useflagtui.queries.tidying.make_conf import stale_in_make_conf
from useflagtui.queries.tidying.reasons import Reasons
from useflagtui.queries.tidying.stale import Stale
from useflagtui.queries.tidying.unlocks import stale_unlocks
from useflagtui.system.atom_table import Entry
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.use_layers import USER_PACKAGE_USE, Setting, from_entries
from useflagtui.system.lookup import best_ebuild
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def find_stale(system: System) -> list[Stale]:
    """Return the stale entries and words of package.use.

    Those without `effects` can all be removed together, and no package's flags change. Raise
    InputError if there is no configuration.
    """
    if system.config is None:
        raise InputError("there is no configuration to tidy")
    config = system.config
    found = _Tidier(system, config).run()
    return [
        *found,
        *stale_in_make_conf(system, config),
        *stale_unlocks(system, config),
        *stale_feature_lines(system),
    ]


class _Tidier:
    def __init__(self, system: System, config: Configuration) -> None:
        self._system, self._config = system, config
        # Each finding is judged as if the earlier ones were removed. Otherwise, two duplicate words
        # would both look unneeded.
        self._removed: set[Setting] = set()
        self._reasons = Reasons(system, config)

    def run(self) -> Iterator[Stale]:
        for entry in self._config.package_use.entries:
            settings = list(from_entries([entry], USER_PACKAGE_USE))
            whole = Removal(entry.origin.path, entry.origin.line, entry.written)
            if entry.atom.has_wildcard:
                yield from self._shadowed_patterns(entry, settings, whole)
                continue
            installed = [
                e for e in self._system.vdb.named(entry.atom.name) if entry.atom.matches(e)
            ]
            ebuilds = self._system.repositories.ebuilds(entry.atom.name)
            packages = [*map(self._system.subject, installed), *filter(entry.atom.matches, ebuilds)]
            if any(ebuild.problem for ebuild in ebuilds):
                continue  # Without the metadata, the effect of the entry is unknown.
            if not settings or not packages:
                kind, reason = self._why_unmatched(entry, bool(settings))
                yield Stale(whole, kind, reason, self._hidden(entry) if kind == "gone" else ())
                continue
            # The version that an update would bring to each slot counts too: its flags may differ.
            slots = dict.fromkeys(package.slot for package in packages)
            newest = [
                b for s in slots if (b := best_ebuild(self._system, entry.atom._replace(slot=s)))
            ]
            updates = [new for new in newest if self._system.vdb.in_slot(new.slot_key)]
            main = [*packages[: len(installed)], *updates] or list[Package](newest)
            # A version that has left the repository is never built again.
            main = [package for package in main if not self._is_replaced(package, settings)] or main
            is_present = bool(installed or updates)
            unneeded = self._reasons.needer_gone(entry) or (
                "" if is_present else "it is not installed"
            )
            effects = self._effects(main, settings)
            if unneeded and effects and self._update_installs(entry):
                continue
            if effects and self._reasons.is_asked_for(entry, settings):
                yield from self._idle_words(entry, settings, whole, main, [*main, *newest])
                continue
            if unneeded and effects:
                yield Stale(whole, "unneeded" if is_present else "not-installed", unneeded, effects)
            else:
                yield from self._idle_words(entry, settings, whole, main, [*main, *newest])
                if effects and (outdated := self._reasons.outdated(entry, main, settings)):
                    yield Stale(whole, "unneeded", outdated, effects, is_deep=True)

    def _update_installs(self, entry: Entry) -> bool:
        """Return whether the next world update installs an entry's package, or its needer."""
        needer, _ = self._reasons.needer(entry) or ("", [])
        return not self._new_in_update.isdisjoint((entry.atom.name, needer))

    @lazy
    def _new_in_update(self) -> set[str]:
        steps = make_plan(self._system, Changes(update=True)).world_update
        return {step.package.name for step in steps if step.replaces is None}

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

    def _effects(self, packages: list[Package], settings: list[Setting]) -> tuple[str, ...]:
        """Return the flag changes that removing the settings would cause, one text per package."""
        without = self._removed.union(settings)
        effects = []
        for package in dict.fromkeys(packages):
            after = self._config.evaluate(package, package.iuse, without).enabled
            if flipped := sorted(after ^ self._config.use(package).enabled):
                effects.append(f"{package} {' '.join(signed(f, f in after) for f in flipped)}")
        return tuple(effects)

    def _idle_words(
        self,
        entry: Entry,
        settings: list[Setting],
        whole: Removal,
        main: list[Package],
        reached: list[Package],
    ) -> Iterator[Stale]:
        """Yield the words that have no effect on `main`, each with its effects on `reached`."""
        for setting in settings:
            if setting.is_wildcard or self._effects(main, [setting]):
                continue
            removal = whole._replace(
                word=entry.words[setting.position - 1], position=setting.position
            )
            effects = self._effects(reached, [setting])
            yield Stale(removal, *self._why_idle(main, setting), effects)
            if not effects:
                self._removed.add(setting)

    def _why_idle(self, packages: list[Package], setting: Setting) -> tuple[str, str]:
        flag = setting.flag
        package = next((package for package in packages if flag in package.iuse), None)
        if package is None:
            return "no-such-flag", f"{packages[0]} has no flag {flag}"
        state = self._config.use(package)
        if lock := state.lock(flag):
            return "locked", f"{flag} is {state.lock_kind(flag)} by {lock.origin}"
        if (deciding := state.decided[flag]) != setting and deciding not in self._removed:
            return "shadowed", f"{deciding.word} in {deciding.origin} overrides it"
        return "default", f"{flag} is {'on' if setting.on else 'off'} without it"

    def _shadowed_patterns(
        self, entry: Entry, settings: list[Setting], whole: Removal
    ) -> Iterator[Stale]:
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
                if s.covers(setting.flag) and not (s.on and s.is_wildcard)
            ]
            if later:
                removal = whole._replace(
                    word=entry.words[setting.position - 1], position=setting.position
                )
                yield Stale(
                    removal, "shadowed", f"{later[-1].word} in {later[-1].origin} overrides it"
                )
