import threading

import pytest
from textual.app import App

from tests.support.console import wait_until
from useflagtui.ui.background import Background, stop_if_superseded


class Owner(App):
    """Holds results back, so that a test decides when they are delivered."""

    def __init__(self):
        super().__init__()
        self.background = Background(self)
        self.arrived, self.results, self.errors = [], [], []

    def start(self, work, group="group"):
        self.background.run(group, work, self.results.append, self.errors.append)

    def on_finished(self, message):
        self.arrived.append(message)

    async def deliver(self, count):
        await wait_until(lambda: len(self.arrived) == count)
        while self.arrived:
            self.arrived.pop(0).deliver()


class SlowWork:
    def __init__(self, then):
        self.then = then
        self.started, self.may_go_on, self.ended = (threading.Event() for _ in range(3))

    def __call__(self):
        self.started.set()
        try:
            self.may_go_on.wait(60)
            return self.then()
        finally:
            self.ended.set()


@pytest.mark.parametrize("outcome", [lambda: "old", lambda: 1 / 0], ids=["result", "error"])
async def test_a_superseded_worker_that_ends_last_delivers_nothing(outcome):
    app, old = Owner(), SlowWork(outcome)
    async with app.run_test():
        app.start(old)
        await wait_until(old.started.is_set)
        app.start(lambda: "new")
        await app.deliver(1)
        old.may_go_on.set()
        await app.deliver(1)
        assert (app.results, app.errors, app.background.is_busy) == (["new"], [], False)


async def test_a_result_that_is_superseded_on_its_way_is_dropped():
    app = Owner()
    async with app.run_test():
        app.start(lambda: "old")
        await wait_until(lambda: app.arrived)
        app.start(lambda: "new")
        await app.deliver(2)
        assert (app.results, app.errors) == (["new"], [])


async def test_a_superseded_worker_stops_at_its_next_check():
    went_on = []
    app, old = Owner(), SlowWork(lambda: went_on.append(stop_if_superseded()))
    async with app.run_test():
        app.start(old)
        await wait_until(old.started.is_set)
        app.start(lambda: "new")
        old.may_go_on.set()
        await wait_until(old.ended.is_set)
        await app.deliver(1)
        assert (went_on, app.results, app.errors) == ([], ["new"], [])


async def test_cancelling_a_group_leaves_the_others_alone():
    app = Owner()
    async with app.run_test():
        app.start(lambda: "kept", "one")
        app.start(lambda: "dropped", "other")
        await wait_until(lambda: len(app.arrived) == 2)
        app.background.cancel("other")
        await app.deliver(2)
        assert (app.results, app.background.is_busy) == (["kept"], False)


async def test_an_error_of_the_system_is_not_called_internal(tmp_path):
    app = Owner()
    async with app.run_test():
        app.start((tmp_path / "gone").read_text)
        await app.deliver(1)
        assert list(map(str, app.errors)) == [f"{tmp_path}/gone: No such file or directory"]
