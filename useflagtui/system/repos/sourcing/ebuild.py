"""Sourcing of one ebuild, which sends bash the files it asks for and collects what it reports."""

import os
import tempfile
from collections.abc import Sequence

from useflagtui.errors import describe_os_error
from useflagtui.system.repos.sourcing.environment import ebuild_environment
from useflagtui.system.repos.sourcing.files import find_eclass, find_package_eclass, read_source
from useflagtui.system.repos.sourcing.handover import Handover
from useflagtui.system.repos.sourcing.keys import declared_eapi, finish_keys
from useflagtui.system.repos.sourcing.result import Sourced, SourcingError
from useflagtui.system.repos.sourcing.script import build_script
from useflagtui.system.repos.sourcing.shell import Shell, confined_bash


def source_ebuild(
    ebuild: str, eclass_folders: Sequence[str], *, with_functions: bool = False
) -> Sourced:
    """Run the global scope of .../CATEGORY/PN/PF.ebuild, and return its metadata.

    `eclass_folders` are searched from first to last. Every failure raises SourcingError. It is safe
    to call this from several threads.
    """
    ebuild = os.path.abspath(ebuild)
    environment = ebuild_environment(ebuild)
    text = read_source(ebuild)
    eapi = declared_eapi(text)
    script = build_script(eapi, with_functions=with_functions)
    try:
        with tempfile.TemporaryFile() as carrier:
            handover = Handover(carrier)
            with confined_bash(script, environment, carrier.fileno()) as shell:
                shell.reply(handover.offer(ebuild, text))
                return _serve(shell, handover, ebuild, eclass_folders, eapi)
    except OSError as error:
        raise SourcingError(f"cannot talk to bash: {describe_os_error(error)}") from error


def _serve(
    shell: Shell, handover: Handover, ebuild: str, eclass_folders: Sequence[str], eapi: str
) -> Sourced:
    """Answer the messages from bash until it has finished, and return the result."""
    reported: dict[str, str] = {}
    eclasses: dict[str, str] = {}
    package_eclasses: dict[str, str] = {}
    functions = variables = ""
    for kind, text in shell.messages():
        match kind:
            case "inherit":
                eclasses[text] = find_eclass(text, eclass_folders)
                shell.reply(handover.offer(eclasses[text]))
            case "pkg-inherit":
                package_eclasses[text] = find_package_eclass(text, ebuild)
                shell.reply(handover.offer(package_eclasses[text]))
            case "key":
                name, _, value = text.partition("=")
                reported[name] = value
            case "functions":
                functions = text
            case "variables":
                variables = text
            case "done":
                keys = finish_keys(reported, eapi)
                return Sourced(keys, eclasses, tuple(package_eclasses), functions, variables)
            case "die":
                raise SourcingError(handover.with_file_names(text))
            case "failed":
                raise _explained(text, shell, handover)
            case _:
                raise SourcingError("it wrote to a descriptor that is not its own")
    raise _explained(f"bash {shell.ending()} before the end of the ebuild", shell, handover)


def _explained(what: str, shell: Shell, handover: Handover) -> SourcingError:
    """Return an error that includes the last line bash printed, which is the only known cause."""
    lines = shell.printed().strip().splitlines()
    # After a syntax error, bash quotes the offending line on a line of its own.
    if len(lines) > 1 and "syntax error" in lines[-2]:
        lines.pop()
    return SourcingError(handover.with_file_names(": ".join([what, *lines[-1:]])))
