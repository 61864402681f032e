"""Regenerate screenshots/ from the demo: python scripts/screenshots.py [FOLDER [WIDTH HEIGHT]]"""

import asyncio
import os
import re
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from textual.pilot import Pilot

from useflagtui.backend import modes
from useflagtui.settings import Settings
from useflagtui.ui.app import UseflagApp

GIT = "right j j j j space"
GLOBAL = "2 / s s l enter escape space f"
# Each scene starts from a fresh demo: its theme, and the keys to press.
SCENES = {
    "packages": ("", f"{GIT} k space"),
    "required-use": ("", "/ f r e e c i v escape right j space"),
    "light": ("textual-light", f"{GIT} k k k k space j j j j j j space"),
    "why": ("", "/ l i b x m l escape right w"),
    "evidence": ("", "/ e s e l e c t escape right j e"),
    "optional": ("", "right end space"),
    "chains": ("", "/ l i b g c r y p t escape w"),
    "without": ("", "/ l i b g c r y p t escape x"),
    "binary": ("", "/ c h r o m i u m escape b"),
    "unlock": ("", "/ a r c a d e enter f"),
    "review": ("", f"{GIT} j j j j space f r"),
    "apply": ("", f"{GIT} r a"),
    "flags": ("", "2"),
    "exceptions": ("", GLOBAL),
    "pending": ("", "3 space"),
    "suggest": ("", "4"),
    "check": ("", "5"),
    "tidy": ("", "6 a"),
    "repos": ("", "7 j"),
    "history": ("", f"{GIT} r a enter 8"),
    "help": ("", "?"),
}

# The tour in the README: the keys that lead to each further frame.
TOUR = (
    "",
    "right j j j j",
    "space",
    "j j j j space",
    "f",
    "r",
    "a",
    "enter",
    "2",
    "/ s s l enter escape",
    "space",
    "f",
)
SECONDS_PER_FRAME = 2.5


def is_filling_in(screen: object) -> bool:
    """Return whether the status line or the column of impacts is still being worked out."""
    parts = (getattr(screen, name, None) for name in ("status", "impacts"))
    return any(getattr(part, "is_busy", False) for part in parts)


async def settle(app: UseflagApp, pilot: Pilot[str]) -> None:
    await pilot.pause()
    while app.is_busy or is_filling_in(app.screen):
        await pilot.pause(0.02)
    await pilot.pause()


async def take(theme: str, scenes: Iterable[str], size: tuple[int, int]) -> list[str]:
    """Return a picture after each run of keys, in one console."""
    pictures = []
    with modes.demo(pause=0) as backend:
        app = UseflagApp(backend, backend.open(), Settings(theme=theme))
        async with app.run_test(size=size) as pilot:
            for keys in scenes:
                for key in keys.split():
                    await settle(app, pilot)
                    await pilot.press(key)
                await settle(app, pilot)
                pictures.append(portable(app.export_screenshot(title="useflagtui --demo")))
    return pictures


def portable(svg: str) -> str:
    # No font is fetched from the web, and viewers other than browsers keep the spaces.
    svg = re.sub(r"\s*@font-face \{.*?\}", "", svg, flags=re.DOTALL)
    return svg.replace("<svg ", '<svg xml:space="preserve" ', 1)


def animate(frames: list[str]) -> str:
    """Return one picture that shows the frames in turn. A still viewer shows the first."""
    whole = len(frames) * SECONDS_PER_FRAME
    style = (
        f"@keyframes turn {{ 0% {{ opacity: 1 }} {100 / len(frames):.2f}%, 100% {{ opacity: 0 }} }}"
        f" .frame {{ opacity: 0; animation: turn {whole}s step-end infinite }}"
    )
    later = (
        f'<g class="frame" style="animation-delay: {number * SECONDS_PER_FRAME}s">{frame}</g>'
        for number, frame in enumerate(frames[1:], 1)
    )
    opening = frames[0][: frames[0].index(">") + 1]
    return f"{opening}<style>{style}</style>{frames[0]}{''.join(later)}</svg>\n"


def main() -> None:
    folder = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parent.parent / "screenshots")
    width, height = map(int, sys.argv[2:4] or (110, 32))
    folder.mkdir(exist_ok=True)
    os.environ.pop("NO_COLOR", None)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        for name, (theme, keys) in SCENES.items():
            (folder / f"{name}.svg").write_text(
                asyncio.run(take(theme, [keys], (width, height)))[0]
            )
        frames = asyncio.run(take("", TOUR, (width, height)))
        (folder / "tour.svg").write_text(animate(frames))


if __name__ == "__main__":
    main()
