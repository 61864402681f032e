"""Drive the console through a list of changes, and print its timings as JSON.

A process of its own, so that its peak memory is the console's alone.
"""

import asyncio
import itertools
import json
import sys
import time

from textual import events

from useflagtui import find_package
from useflagtui.backend import modes
from useflagtui.cli.console import tune_interpreter
from useflagtui.planning.changes import Changes, GlobalChange
from useflagtui.queries.package_view import FlagView
from useflagtui.ui.app import UseflagApp
from useflagtui.ui.flag_folds import Fold


async def idle(app):
    await asyncio.sleep(0.04)
    # The column of consequences is not waited for, so that it is at work during each key.
    while app.background.is_busy or app.screen.background.is_busy or not app.screen.side:
        await asyncio.sleep(0.005)
    await asyncio.sleep(0.04)


def press(app, key):
    app.post_message(events.Key(key, key if len(key) == 1 else None))


async def work_of(app, key):
    """Processor time of the UI thread for a key, with the repaint that follows."""
    start = time.thread_time()
    press(app, key)
    await asyncio.sleep(0.05)
    return time.thread_time() - start


async def select(app, cpv, flag):
    screen = app.screen
    screen.browser.rows.move_to(screen.browser.rows.rows.index(app.session.system.vdb.by_cpv[cpv]))
    await idle(app)
    for fold in [row for row in screen.side.flags.rows if isinstance(row, Fold)]:
        if screen.side.view.flags[flag] not in screen.side.flags.rows:
            screen.side.toggle_fold(fold)
    screen.side.reveal(flag)
    screen.set_focus(screen.side.flags)
    await idle(app)


async def until_planned(app, start):
    """Seconds until the preview is there."""
    while app.session.draft.plan is None:
        await asyncio.sleep(0.003)
    return time.perf_counter() - start


async def work_without_workers(app, key):
    """What a worker finds arrives later, in a repaint of its own."""
    run, app.background.run = app.background.run, lambda *_: None
    seconds = await work_of(app, key)
    app.background.run = run
    return seconds


async def keys_during_a_fix(app, flag):
    """Wall time from each key to its handling, while a large fix is sought."""
    screen, waits = app.screen, []
    app.session.draft.queue.set(Changes(global_flags=(GlobalChange(flag, True),)))
    screen.action_fix()
    for key in itertools.cycle("jjjjkkkk"):
        if not screen.background.is_running("fix"):
            break
        start, before = time.perf_counter(), screen.browser.rows.cursor
        press(app, key)
        while screen.browser.rows.cursor == before:
            await asyncio.sleep(0.001)
        waits.append(time.perf_counter() - start)
        await asyncio.sleep(0.05)
    return waits


async def fill_visible_impacts(app, name):
    """Seconds from the choice of a package until all its visible flags have their impacts."""
    screen, start = app.screen, time.perf_counter()
    entry = find_package(app.session.system, name)
    screen.browser.select(entry.name)
    side = screen.side
    while not side.view or side.view.package is not entry:
        await asyncio.sleep(0.01)
    visible = side.flags.rows[: side.flags.size.height]
    names = {row.name for row in visible if isinstance(row, FlagView)}
    while not names <= side.impacts.known.keys():
        await asyncio.sleep(0.01)
    return time.perf_counter() - start


async def toggle_and_search(app, toggles):
    figures = {"verdict": [], "preview": [], "search": []}
    for cpv, change in toggles:
        app.change(app.session.draft, Changes())
        await select(app, cpv, change[1:])
        start = time.perf_counter()
        press(app, "space")
        figures["preview"].append(await until_planned(app, start))
        app.change(app.session.draft, Changes())
        await idle(app)
        figures["verdict"].append(await work_without_workers(app, "space"))
    app.change(app.session.draft, Changes())
    press(app, "left")
    press(app, "slash")
    await idle(app)
    for word in ("libreoffice", "python", "kde-apps") * 2:
        for key in (*word, *["backspace"] * len(word)):
            figures["search"].append(await work_of(app, key))
            await idle(app)
    return figures


TASKS = {
    "toggles": toggle_and_search,
    "keys during a fix": keys_during_a_fix,
    "impacts": fill_visible_impacts,
}


async def session(root, task, argument):
    backend = modes.live(root, read_only=True)
    app = UseflagApp(backend, backend.open())
    tune_interpreter()
    async with app.run_test(size=(120, 40)):
        await idle(app)
        app.screen.note_input()
        return await TASKS[task](app, argument)


if __name__ == "__main__":
    print(json.dumps(asyncio.run(session(sys.argv[1], sys.argv[2], json.loads(sys.argv[3])))))
