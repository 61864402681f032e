"""Adds the atoms of optional features to their set, and takes them out again."""

from collections.abc import Iterable, Sequence

from useflagtui.errors import InputError
from useflagtui.planning.changes import FeatureChange
from useflagtui.planning.editing import entry_lines
from useflagtui.planning.editing.candidate_edits import Texts, with_texts
from useflagtui.pms.atom import parse_atom
from useflagtui.pms.version import split_version, starts_with, without_revision
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.feature_set import (
    SET_NAME,
    WORLD_SETS,
    FeatureLine,
    comment_for,
    own_set,
    read_feature_lines,
)
from useflagtui.system.config.set_definitions import SetDefinitions
from useflagtui.system.files import Root, split_lines
from useflagtui.system.repos.moves import Moves


def lines_of(root: Root, moves: Moves, name: str, description: str) -> list[FeatureLine]:
    """Return our lines for one feature of one package, also under a former name of it."""
    wanted = moves.current_name(name), entry_lines.one_line(description)
    lines = read_feature_lines(root)
    return [
        line for line in lines if (moves.current_name(line.package), line.description) == wanted
    ]


def as_set_member(atom: str, version: str = "") -> str:
    """Return an atom as the set holds it. Its flags are in package.use.

    It loses a version or a slot that is taken from `version`, which is that of the package whose
    feature it is. That would hold both packages at this version for ever.
    """
    parsed = parse_atom(atom).without_use()._replace(slot_operator="")
    is_bounded = parsed.operator in ("=", "~", "=*", "<=")
    if version and is_bounded and starts_with(version, without_revision(parsed.version)):
        parsed = parsed._replace(operator="", version="")
    if parsed.slot != "0" and f"{without_revision(version)}.".startswith(f"{parsed.slot}."):
        parsed = parsed._replace(slot="", subslot="")
    return str(parsed)


def write_features(
    config: Configuration, moves: Moves, changes: Sequence[FeatureChange]
) -> Configuration:
    """Return the configuration with the features' lines added or dropped."""
    for change in changes:
        if not change.package or any(c.isspace() for c in change.package):
            raise InputError(f"{change.package!r} is no package")
        present = lines_of(config.root, moves, change.name, change.description)
        _, version = split_version(change.package) or ("", "")
        wanted = change.atoms.split() if change.enabled else []
        atoms = [as_set_member(atom, version) for atom in wanted]
        if [line.atom for line in present] != atoms:
            config = with_texts(config, drop_lines(config.root, present), SET_NAME)
            config = with_texts(config, _added(config.root, change, atoms), SET_NAME)
        if atoms:
            config = _selected(config, atoms[0])
    return config


def _selected(config: Configuration, member: str) -> Configuration:
    """Return the configuration with our set in world_sets, or raise InputError."""
    root, (file, name) = config.root, own_set(config.root)
    if member not in (SetDefinitions(root, None).members(name[1:]) or ()):
        raise InputError(f"by your sets.conf, Portage would not read {name} from {root.show(file)}")
    world_sets = root.find(WORLD_SETS)
    if name in (text := root.text(world_sets)).split():
        return config
    return with_texts(config, {world_sets: entry_lines.append_line(text, name)}, SET_NAME)


def drop_lines(root: Root, lines: Iterable[FeatureLine]) -> Texts:
    """Return the files of the set without these lines and their comments."""
    texts: Texts = {}
    for _, number, file in sorted((line.origin for line in lines), reverse=True):
        rows = split_lines(texts.get(file, root.text(file)))
        texts[file] = "".join(rows[: number - 2] + rows[number:])
    return texts


def _added(root: Root, change: FeatureChange, atoms: Sequence[str]) -> Texts:
    file, _ = own_set(root)
    text = root.text(file)
    for atom in atoms:
        text = entry_lines.append_line(text, atom, [comment_for(change.name, change.description)])
    return {file: text} if atoms else {}
