from textual.events import Key

from tests.support.console import console


async def test_keys_typed_ahead_act_in_order(demo):
    async with console(demo) as user:
        for key in [
            "slash",
            "g",
            "i",
            "t",
            "enter",
            "right",
            "j",
            "j",
            "j",
            "j",
            "space",
            "j",
            "j",
            "j",
            "j",
            "space",
            "f",
            "r",
            "ctrl+p",
            "pageup",
            "escape",
        ]:
            user.app.post_message(
                Key(key, "/" if key == "slash" else key if len(key) == 1 else None)
            )
        await user.wait()
        assert user.app.session.draft.changes.summary() == [
            "dev-vcs/git-2.54.0 +highlight +subversion",
            "dev-vcs/subversion-1.14.5 +perl",
        ]
        user.sees("This plan can be applied")
