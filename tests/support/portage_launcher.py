"""Run one of Portage's programs without the work that changes nothing in a test.

The arguments are the `python` that Portage is to start, the program, and the program's own.
"""

import gc
import os
import runpy
import sys

# Each of these starts a shell that lints, strips, compresses or masks the files of a package.
STEPS_ON_FILES = {
    "__dyn_instprep",
    "install_qa_check",
    "postinst_qa_check",
    "preinst_mask",
    "preinst_sfperms",
}


def has_programs(image):
    files = (f"{folder}/{name}" for folder, _, names in os.walk(image) for name in names)
    return any(os.access(file, os.X_OK) for file in files)


def skip_steps_on_files_without_programs():
    """Most ebuilds of the tests install text at most, and these steps are a third of a merge."""
    from _emerge.MiscFunctionsProcess import MiscFunctionsProcess

    start = MiscFunctionsProcess._start

    def start_unless_idle(process):
        if STEPS_ON_FILES.isdisjoint(process.commands) or has_programs(process.settings["D"]):
            start(process)
        else:
            process.returncode = 0
            process._async_wait()

    MiscFunctionsProcess._start = start_unless_idle


def launch():
    # A run is too short to need its garbage collected.
    gc.disable()
    gc.collect = lambda: 0
    del sys.path[0]
    _, sys.executable, *sys.argv = sys.argv
    skip_steps_on_files_without_programs()
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    finally:
        gc.freeze()


if __name__ == "__main__":
    launch()
