"""The terminal on which emerge asks whether to merge its list, and gets our answer."""

import os
import re
import select
import termios
from collections.abc import Callable
from contextlib import suppress

_QUESTION = re.compile(rb"Would you like to (.*)\? \[Yes/No\] $")
_EXPECTED = (b"merge these packages", b"add these packages to your world favorites")
_LOCAL_MODES = 3  # This is their place in the list that tcgetattr returns.


class Prompt:
    """A terminal for the standard input of `emerge --ask`, which refuses anything else.

    `review` is called when emerge asks, and raises an exception to refuse. If we die instead of
    answering, emerge reads the end of its input, and merges nothing.
    """

    def __init__(self, review: Callable[[], None], *, is_interactive: bool = False) -> None:
        self._review, self._is_interactive = review, is_interactive
        self._ours, self.terminal = os.openpty()
        self._open = [self._ours, self.terminal]
        self._is_answered = False
        self._our_modes = termios.tcgetattr(0) if is_interactive and os.isatty(0) else None

    def read(self, unfinished_line: bytes) -> bool:
        """Take note of new output, and return whether it ended in the question."""
        if self._is_answered:
            # emerge has read the answer. A build that reads its input must not wait for ever.
            if not self._is_interactive:
                self.close()
            return False
        question = _QUESTION.search(unfinished_line)
        if question is None:
            return False
        is_expected = question[1] in _EXPECTED
        if is_expected:
            self._review()
        os.write(self._ours, b"Yes\n" if is_expected else b"No\n")
        self._is_answered = True
        return True

    def refuse(self) -> None:
        """Say no to the question, whether it has come or is still to come.

        emerge can miss a signal that arrives just as it begins to wait for the answer.
        """
        if not self._is_answered:
            os.write(self._ours, b"No\n")

    def pass_on_keys(self) -> None:
        """Let an interactive build read our own terminal, in the modes that it has chosen."""
        if not (self._is_answered and self._our_modes and self._open):
            return
        with suppress(OSError, termios.error):  # Our terminal may have hung up.
            modes = termios.tcgetattr(0)
            chosen = termios.tcgetattr(self.terminal)[_LOCAL_MODES]
            if modes[_LOCAL_MODES] != chosen:
                modes[_LOCAL_MODES] = chosen
                termios.tcsetattr(0, termios.TCSANOW, modes)
            ready = select.select([0, self._ours], [], [], 0)[0]
            if self._ours in ready:
                os.read(self._ours, 4096)  # This is an echo, which our terminal has made already.
            if 0 in ready:
                os.write(self._ours, os.read(0, 4096) or b"\x04")

    def close(self) -> None:
        while self._open:
            os.close(self._open.pop())
        if self._our_modes:
            with suppress(termios.error):
                termios.tcsetattr(0, termios.TCSANOW, self._our_modes)
