"""The command that applies a saved queue as root."""

import os
import shlex
import shutil
import sys
from argparse import Namespace


def root_command(options: Namespace, queue: str) -> str:
    """Return the sudo or doas command line that applies the queue file `queue` as root."""
    elevator = "doas" if shutil.which("doas") and not shutil.which("sudo") else "sudo"
    # Use the full path, because root's PATH does not include a virtual environment.
    script = os.path.abspath(sys.argv[0])
    is_installed = os.path.basename(script) == "useflagtui" and os.path.isfile(script)
    words = [elevator, *([script] if is_installed else [sys.executable, "-m", "useflagtui"])]
    if options.root is not None:
        words += ["--root", os.path.abspath(options.root)]
    if options.emerge is not None:
        words += ["--emerge", options.emerge]
    if (timeout := getattr(options, "lock_timeout", None)) is not None:
        words += ["--lock-timeout", f"{timeout:g}"]
    if options.source_ebuilds:
        words.append("--source-ebuilds")
    return shlex.join([*words, "apply", "--queue", os.path.abspath(queue)])
