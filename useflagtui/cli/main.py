"""The entry point, which opens the system and then runs the console or one subcommand."""

import gc
import os
import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TYPE_CHECKING

from useflagtui.cli.arguments import parse_arguments
from useflagtui.cli.output import print_error, write
from useflagtui.cli.subcommands import WRITING, find_subcommand
from useflagtui.errors import UseflagtuiError, describe_os_error

if TYPE_CHECKING:
    from useflagtui.backend.backend import Backend
    from useflagtui.system.system import System

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the program and return its exit status. `arguments` defaults to sys.argv[1:]."""
    # Reading a system makes many small objects and no garbage, so collect it less often.
    gc.set_threshold(500_000)
    if not (sys.stdout and sys.stderr):  # One of them was closed, as with `>&-`.
        nowhere = open(os.devnull, "w")  # noqa: SIM115
        sys.stdout, sys.stderr = sys.stdout or nowhere, sys.stderr or nowhere
    try:
        status = _run(parse_arguments(sys.argv[1:] if arguments is None else arguments))
    except UseflagtuiError as error:
        print_error(str(error))
        return error.exit_status
    except OSError as error:
        print_error(describe_os_error(error))
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    if arguments is None:
        gc.freeze()  # The process ends now, so a last garbage collection would waste time.
    return status


def _run(options: Namespace) -> int:
    if options.command == "completion":
        from useflagtui.cli.completion import completion_script

        write(f"{completion_script(options.shell)}\n", sys.stdout)
        return 0
    with _open_backend(options) as backend:
        if options.command is None:
            from useflagtui.cli.console import run_console

            return run_console(options, backend)
        if not _only_asks_about_the_update(options):
            return _run_subcommand(options, backend, backend.open())
        from useflagtui.planning.system_cache import cached_system

        question = repr({**vars(options), "json": None, "verbose": None})
        with cached_system(backend.open, question) as system:
            return _run_subcommand(options, backend, system)


def _only_asks_about_the_update(options: Namespace) -> bool:
    """Return whether the cache pays and may be used. Whatever writes reads the files itself."""
    if options.demo or options.vdb:
        return False
    if options.command == "plan":
        reads_changes_from_a_file = options.queue or options.import_file
        return bool(options.update or options.profile) and not reads_changes_from_a_file
    if options.command == "tidy":
        return not (options.apply or options.yes)
    return bool(options.command == "status")


def _run_subcommand(options: Namespace, backend: "Backend", system: "System") -> int:
    from useflagtui.cli.context import Context

    try:
        if options.command != "recover" and backend.has_journal():
            print_error("warning: an apply is unfinished; `useflagtui recover` says more")
        return find_subcommand(options.command)(Context(options, backend, system))
    finally:
        for warning in system.warnings:
            if not backend.is_staged(warning) or options.command in ("repos", "check"):
                print_error(f"warning: {warning}")


def _open_backend(options: Namespace) -> AbstractContextManager["Backend"]:
    """Return a context manager for the Backend of the mode that the options select."""
    from useflagtui.backend import modes
    from useflagtui.settings import has_settings_file, load_settings, split_command

    if options.demo:
        return modes.demo(read_only=options.read_only)
    if options.vdb is not None:
        return nullcontext(
            modes.explorer(
                options.vdb,
                options.repo or (),
                source_ebuilds=options.source_ebuilds,
                profile=options.vdb_profile or "",
            )
        )
    emerge: tuple[str, ...] = ()
    may_write = options.command in (None, *WRITING) or getattr(options, "repair", False)
    if options.emerge is not None:
        is_file = os.path.isfile(options.emerge)
        emerge = (options.emerge,) if is_file else split_command(options.emerge, "--emerge")
    elif may_write:
        emerge = load_settings().emerge
        # Root has settings of its own, so the command that is printed for root must carry this.
        options.emerge = shlex.join(emerge) or None
    elif options.command in ("plan", "show", "binaries") and has_settings_file():
        # These run no emerge, but its options decide about binary packages.
        with suppress(UseflagtuiError):
            emerge = load_settings().emerge
    backend = modes.live(
        "/" if options.root is None else options.root,
        emerge,
        read_only=options.read_only,
        source_ebuilds=options.source_ebuilds,
        lock_timeout=options.lock_timeout,
        stamped=may_write,
    )
    return nullcontext(backend)
