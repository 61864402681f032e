"""The real Portage, confined to a temporary root."""

import grp
import os
import pwd
import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path

import portage
from portage.dbapi.vartree import vartree

from tests.support import portage_launcher, preloaded_emerge
from tests.support.environment_filter import write_stand_in

# This may name a virtual environment with another version of Portage, whose commands are then run.
OTHER_PORTAGE = "USEFLAGTUI_PORTAGE"
SANDBOXES = (
    "sandbox usersandbox ipc-sandbox network-sandbox pid-sandbox userpriv userfetch news merge-sync"
)


def tool(root, name):
    """A script that runs one of Portage's commands with `root` as its Prefix."""
    root, prefix = Path(root), Path(os.environ.get(OTHER_PORTAGE) or sys.prefix)
    for folder in ("bin", "share/portage", "var/tmp", "var/log"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    if not (root / "share/portage/config").exists():
        (root / "share/portage/config").symlink_to(prefix / "share/portage/config")
    variables = {
        "PORTAGE_COMPRESS": "",
        "PORTAGE_OVERRIDE_EPREFIX": root,
        "PORTAGE_TMPDIR": root / "var/tmp",
        "DISTDIR": root / "var/cache/distfiles",
        "PKGDIR": root / "var/cache/binpkgs",
        "EMERGE_LOG_DIR": root / "var/log",
        "FEATURES": " ".join(["nostrip", *(f"-{feature}" for feature in SANDBOXES.split())]),
        "PORTAGE_USERNAME": pwd.getpwuid(os.getuid()).pw_name,
        "PORTAGE_GRPNAME": grp.getgrgid(os.getgid()).gr_name,
        "PORTAGE_INST_UID": os.getuid(),
        "PORTAGE_INST_GID": os.getgid(),
        "VIRTUAL_ENV": prefix,
        "PATH": f"{prefix}/bin:{os.environ['PATH']}",
    }
    exports = "".join(f"export {k}={shlex.quote(str(v))}\n" for k, v in variables.items())
    script = root / "bin" / name
    # The command in bin/ would only start Python once more, to run this program.
    program = prefix / "lib/portage/bin" / name
    command, shortcut = [prefix / "bin" / name], ""
    if program.exists():
        python = write_stand_in(root / "bin/python-for-portage", prefix)
        command = [prefix / "bin/python", portage_launcher.__file__, python, program]
        shortcut = preloaded_emerge.shell_line(prefix) if name == "emerge" else ""
    script.write_text(f'#!/bin/sh\n{exports}{shortcut}exec {shlex.join(map(str, command))} "$@"\n')
    script.chmod(0o755)
    return script


def emerge(root, *arguments):
    script = Path(root) / "bin/emerge"
    command = [script if script.exists() else tool(root, "emerge"), "--color=n", *arguments]
    result = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def run_with_emerge(gentoo, *words):
    return gentoo.cli("--emerge", tool(gentoo.root, "emerge"), *words, "--yes")


def succeed(gentoo, *words):
    result = run_with_emerge(gentoo, *words)
    assert result.status == 0, result.out + result.err


def merges(root, *arguments):
    lines = emerge(root, "--pretend", "--quiet", *arguments).split("\n")
    return sorted(line.split("]")[1].split()[0] for line in lines if line.startswith("[ebuild"))


def has_nothing_to_do(root):
    return not merges(root, "-uDN", "--changed-deps", "@world")


def depclean(root, *options):
    lines = emerge(root, "--pretend", "--depclean", *options).split("\n")
    selected = (line.split(":", 1)[1] for line in lines if line.startswith("All selected packages"))
    return sorted(word.lstrip("=") for word in next(selected, "").split())


def _config(root):
    portage.util._eapi_cache.clear()
    return portage.config(config_root=str(root), target_root=str(root), eprefix="", env={})


def configured_flags(root):
    """By package in the main repository's cache: the flags that Portage would build it with."""
    config, found = _config(root), {}
    for entry in sorted(Path(root).glob("var/db/repos/gentoo/metadata/md5-cache/*/*")):
        keys = dict(line.split("=", 1) for line in entry.read_text().splitlines())
        keys = {"IUSE": "", "repository": "gentoo", **keys}
        cpv = f"{entry.parent.name}/{entry.name}"
        config.setcpv(cpv, mydb=keys)
        iuse = {word.lstrip("+-") for word in keys["IUSE"].split()}
        found[cpv] = iuse & set(config["PORTAGE_USE"].split())
    return found


_config_for_entries = cache(_config)  # Reading an entry does not depend on the configuration.


def read_entry(root, cpv, *keys):
    return vartree(settings=_config_for_entries(root)).dbapi.aux_get(cpv, keys)


def consolidate(root, cpv, delete_individual=False):
    """Give an entry a `metadata` file, as `emaint vdb` does."""
    from portage.dbapi.vartree import _consolidate_to_metadata_file

    _consolidate_to_metadata_file(f"{root}/var/db/pkg/{cpv}", delete_individual)
