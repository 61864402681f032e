"""Drive the console through a list of changes, and print its timings as JSON.

A process of its own, so that its peak memory is the console's alone.
"""

import asyncio
import json
import sys
import time

from textual import events

from useflagtui.backend import modes
from useflagtui.cli.console import tune_interpreter
from useflagtui.planning.changes import Changes, GlobalChange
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
    """Seconds until the preview is there, and the longest that the UI was kept waiting."""
    longest, draft = 0, app.session.draft
    while draft.plan is None:
        before = time.perf_counter()
        await asyncio.sleep(0.003)
        longest = max(longest, time.perf_counter() - before)
    return time.perf_counter() - start, longest


async def work_without_workers(app, key):
    """What a worker finds arrives later, in a repaint of its own."""
    run, app.background.run = app.background.run, lambda *_: None
    seconds = await work_of(app, key)
    app.background.run = run
    return seconds


async def toggle_globally(app, flag):
    start = time.perf_counter()
    app.change(app.session.draft, Changes(global_flags=(GlobalChange(flag[1:], flag[0] == "+"),)))
    return await until_planned(app, start)


async def toggle_and_search(app, toggles):
    figures = {"verdict": [], "preview": [], "search": []}
    for cpv, flag in toggles:
        app.change(app.session.draft, Changes())
        await select(app, cpv, flag)
        start = time.perf_counter()
        press(app, "space")
        figures["preview"].append((await until_planned(app, start))[0])
        app.change(app.session.draft, Changes())
        await idle(app)
        figures["verdict"].append(await work_without_workers(app, "space"))
    app.change(app.session.draft, Changes())
    press(app, "left")
    press(app, "slash")
    await idle(app)
    for word in ("libreoffice", "python", "kde-base") * 2:
        for key in (*word, *["backspace"] * len(word)):
            figures["search"].append(await work_of(app, key))
            await idle(app)
    return figures


async def session(root, task):
    """`task` is a global change, or a list of packages with a flag each."""
    backend = modes.live(root, read_only=True)
    app = UseflagApp(backend, backend.open())
    tune_interpreter()
    async with app.run_test(size=(120, 40)):
        await idle(app)
        return await (toggle_globally if isinstance(task, str) else toggle_and_search)(app, task)


if __name__ == "__main__":
    print(json.dumps(asyncio.run(session(sys.argv[1], json.loads(sys.argv[2])))))
