"""The console's actions: their ids for the settings file, their keys and their help texts."""

from collections.abc import Mapping
from typing import NamedTuple

from textual.binding import Binding, BindingType
from textual.keys import Keys

from useflagtui.errors import InputError, near_matches
from useflagtui.settings import Settings


class Action(NamedTuple):
    """The default keys of one action, and its texts for the key bar, the help and the palette."""

    keys: str
    label: str  # This is shown in the key bar.
    help: str


TABS = ("packages", "flags", "pending", "suggest", "check", "tidy", "repos", "history")
_TAB_HELP = (
    "Packages and their flags",
    "Global flags",
    "Pending: what differs from the configuration",
    "Suggested runtime flags",
    "Check the system",
    "Tidy package.use",
    "Repositories",
    "History of applies",
)
ACTIONS = {
    "toggle": Action("space", "toggle", "Toggle the flag, or queue the item"),
    "toggle_all": Action("a", "all", "Queue every item that is safe to take"),
    "search": Action("/", "search", "Search the packages, or the flags of one"),
    "filter": Action("v", "filter", "Filter the packages"),
    "fix": Action("f", "fix", "Queue the best fix"),
    "choose_fix": Action("F", "fixes", "Compare the fixes, and choose one"),
    "fix_with_losses": Action("L", "lossy fix", "Fix with losses, not exceptions (--allow losses)"),
    "install": Action("i", "install", "Install this package, or take that back"),
    "type_change": Action("+", "type", "Type a change as on the command line"),
    "profile": Action("P", "profile", "Switch to another profile, with a preview"),
    "match_binary": Action("b", "binary", "Take the flags of the nearest binary package"),
    "without": Action("x", "get rid of", "Find the flags after which nothing needs this package"),
    "verbose": Action(
        "V", "details", "Give each obstacle with its atoms, or fold them (--verbose)"
    ),
    "zoom": Action("Z", "zoom", "Give this pane the whole screen, or take that back"),
    "reset": Action("d", "default", "Reset the flag to its default"),
    "why": Action("w", "why", "Why is this flag on or off, or this package installed?"),
    "evidence": Action("e", "evidence", "Evidence for switching in place; accept a suggestion"),
    "remove": Action("space,delete", "unqueue", "Take the change out of the queue"),
    "apply": Action("a", "apply", "Apply the plan"),
    "no_rebuild": Action("n", "no-rebuild", "Leave rebuilds for later (--no-rebuild)"),
    "no_switch": Action("s", "no-switch", "Rebuild even for runtime flags (--no-switch)"),
    "update": Action("W", "update", "Prepare for the world update, and build nothing (--update)"),
    "ask_emerge": Action("E", "ask emerge", "Take the plan of emerge instead (--ask-emerge)"),
    "reason": Action("m", "reason", "Give a reason, for the history and as a comment"),
    "save": Action("S", "save", "Save the queue, and show the command that applies it as root"),
    "check_repository": Action("c", "check", "Check this repository"),
    "revert": Action("z", "revert", "Revert this apply, after a review"),
    "cancel": Action("escape,ctrl+c", "cancel/close", "Cancel the apply, or close when it is over"),
    "back": Action("escape", "back", "Go back, or clear the search and the filter"),
    "undo": Action("u", "undo", "Undo the last change to the queue"),
    "redo": Action("U,ctrl+r", "redo", "Redo it"),
    "clear": Action("X", "clear", "Empty the queue"),
    "review": Action("r", "review", "Review the queue, and apply it"),
    "reload": Action("R,f5", "reload", "Read the system again"),
    "recover": Action("ctrl+o", "recover", "Finish or roll back an interrupted apply"),
    "warnings": Action("!", "warnings", "Show the warnings"),
    **{f"go_{tab}": Action(str(n), tab.title(), _TAB_HELP[n - 1]) for n, tab in enumerate(TABS, 1)},
    "palette": Action("ctrl+p,:", "palette", "The command palette"),
    "help": Action("?", "help", "List the keys"),
    "quit": Action("q,ctrl+c", "quit", "Quit"),
    "down": Action("down,j", "", "Down"),
    "up": Action("up,k", "", "Up"),
    "left": Action("left,h", "", "The package list"),
    "right": Action("right,l", "", "The package's flags"),
}
_ADDED_LATER = {
    "install",
    "type_change",
    "update",
    "ask_emerge",
    "match_binary",
    "without",
    "zoom",
    "verbose",
    "profile",
    "fix_with_losses",
}
_NAMED_KEYS = {key.value for key in Keys} | {"space", "backspace"}


def call_for(name: str) -> str:
    """Return the Textual action string for one of our action ids.

    `toggle` becomes `toggle_row`, because Textual has its own `toggle` with another meaning.
    """
    if name.startswith("go_"):
        return f"go('{name[3:]}')"
    return "toggle_row" if name == "toggle" else name


def bindings(*names: str) -> list[BindingType]:
    """Return Textual key bindings for the named actions."""
    return [Binding(ACTIONS[name].keys, call_for(name), id=name, show=False) for name in names]


# Keys that the settings cannot name. One that the user gives to an action leaves its old job.
_FIXED_KEYS = {
    "page_down": "pagedown",
    "page_up": "pageup",
    "first": "home,g",
    "last": "end,G",
    "enter": "enter",
    "quit": "ctrl+q",
}
_NO_KEY = "<none>"


def fixed_binding(name: str, action: str, *, priority: bool = False) -> Binding:
    """Return the binding of one of the fixed keys."""
    return Binding(_FIXED_KEYS[name], action, show=False, priority=priority, id=f"fixed_{name}")


MOVING = [
    *bindings("down", "up"),
    fixed_binding("page_down", "page(1)"),
    fixed_binding("page_up", "page(-1)"),
    fixed_binding("first", "edge(-1)"),
    fixed_binding("last", "edge(1)"),
]


def keymap_of(settings: Settings) -> dict[str, str]:
    """Return Textual's keymap for the user's keys, with those taken from the fixed bindings."""
    taken = {key for keys in settings.keys.values() for key in keys.split(",")}
    keymap = dict(settings.keys)
    if not taken:
        return keymap
    yielding = {f"fixed_{name}": keys for name, keys in _FIXED_KEYS.items()}
    yielding |= {name: ACTIONS[name].keys for name in _ADDED_LATER - keymap.keys()}
    for name, keys in yielding.items():
        left = ",".join(key for key in keys.split(",") if key not in taken)
        if left != keys:
            keymap[name] = left or _NO_KEY
    return keymap


def check_keymap(settings: Settings) -> None:
    """Raise InputError if the settings have an unknown action, an invalid key or a key conflict."""
    for name, keys in settings.keys.items():
        if name not in ACTIONS:
            raise InputError(
                f"{settings.path}: there is no action keys.{name}{near_matches(name, ACTIONS)}"
            )
        for key in keys.split(","):
            *modifiers, base = key.split("+") if len(key) > 1 else [key]
            if not {*modifiers} <= {"ctrl", "shift", "alt"} or not (
                len(base) == 1 or base in _NAMED_KEYS
            ):
                raise InputError(f"{settings.path}: keys.{name}: {key!r} is not a key")
            # An action that is newer than the user's settings gives its key up.
            for other in (a for a in ACTIONS if a not in _ADDED_LATER or a in settings.keys):
                # Actions that share a key by default are on different screens.
                apart = set(keys_of(name, {})) & set(keys_of(other, {}))
                if not apart and key in settings.keys.get(other, ACTIONS[other].keys).split(","):
                    raise InputError(
                        f"{settings.path}: keys.{name}: {key} is the key of {other} too"
                    )


def keys_of(name: str, keymap: Mapping[str, str]) -> list[str]:
    """Return the keys of an action for display, taken from `keymap` or else the defaults."""
    return [key.replace("escape", "esc") for key in keymap.get(name, ACTIONS[name].keys).split(",")]
