"""Adds the atoms of optional features to their set, and takes them out again."""

import os
from collections.abc import Iterable, Sequence

from useflagtui.errors import InputError
from useflagtui.planning.changes import FeatureChange
from useflagtui.planning.editing import entry_lines
from useflagtui.planning.editing.candidate_edits import Texts, with_texts
from useflagtui.pms.atom import parse_atom
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.feature_set import (
    FEATURE_SET,
    SET_NAME,
    WORLD_SETS,
    FeatureLine,
    comment_for,
    read_feature_lines,
)
from useflagtui.system.files import Root, split_lines


def lines_of(root: Root, name: str, description: str) -> list[FeatureLine]:
    """Return our lines for one feature of one package."""
    wanted = name, entry_lines.one_line(description)
    return [line for line in read_feature_lines(root) if (line.package, line.description) == wanted]


def as_set_member(atom: str) -> str:
    """Return an atom as the set holds it. Its flags are in package.use."""
    return str(parse_atom(atom).without_use()._replace(slot_operator=""))


def write_features(config: Configuration, changes: Sequence[FeatureChange]) -> Configuration:
    """Return the configuration with the features' lines added or dropped."""
    for change in changes:
        if not change.package or any(c.isspace() for c in change.package):
            raise InputError(f"{change.package!r} is no package")
        present = lines_of(config.root, change.name, change.description)
        atoms = [as_set_member(atom) for atom in change.atoms.split()] * change.enabled
        if [line.atom for line in present] != atoms:
            config = with_texts(config, drop_lines(config.root, present), SET_NAME)
            config = with_texts(config, _added(config.root, change, atoms), SET_NAME)
        world_sets = config.root.find(WORLD_SETS)
        if atoms and SET_NAME not in (text := config.root.text(world_sets)).split():
            texts = {world_sets: entry_lines.append_line(text, SET_NAME)}
            config = with_texts(config, texts, SET_NAME)
    return config


def drop_lines(root: Root, lines: Iterable[FeatureLine]) -> Texts:
    """Return the files of the set without these lines and their comments."""
    texts: Texts = {}
    for _, number, file in sorted((line.origin for line in lines), reverse=True):
        rows = split_lines(texts.get(file, root.text(file)))
        texts[file] = "".join(rows[: number - 2] + rows[number:])
    return texts


def _added(root: Root, change: FeatureChange, atoms: Sequence[str]) -> Texts:
    file = root.find(FEATURE_SET)
    file = f"{file}/useflagtui" if os.path.isdir(file) else file
    text = root.text(file)
    for atom in atoms:
        text = entry_lines.append_line(text, atom, [comment_for(change.name, change.description)])
    return {file: text} if atoms else {}
