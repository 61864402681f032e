"""Build a small Gentoo system in a temporary folder, which the real Portage accepts too."""

import bz2
import contextlib
import hashlib
import io
import json
import shlex
from pathlib import Path
from types import SimpleNamespace

from portage.dep import Atom, paren_enclose, use_reduce

from useflagtui.backend.backend import LIVE, Backend
from useflagtui.backend.emerge.simulated import SimulatedInstaller
from useflagtui.cli.main import main
from useflagtui.planning.changes import Changes, FlagChange, GlobalChange
from useflagtui.planning.planner import make_fixed_plan, make_plan
from useflagtui.pms.dependencies import DEPENDENCY_KEYS
from useflagtui.pms.version import split_version
from useflagtui.report.plan_json import plan_json
from useflagtui.system.lookup import find_package
from useflagtui.system.repos.metadata_cache import EXTRA_KEYS
from useflagtui.system.system import open_root

REPOS = "var/db/repos"
PROFILE = f"{REPOS}/gentoo/profiles/default"
PACKAGE_USE = "etc/portage/package.use"
MAKE_CONF = "etc/portage/make.conf"
MAKE_DEFAULTS = """\
ARCH="amd64"
ACCEPT_KEYWORDS="amd64"
CHOST="x86_64-pc-linux-gnu"
USE_EXPAND="VIDEO_CARDS L10N"
USE_EXPAND_UNPREFIXED="ARCH"
USE_EXPAND_IMPLICIT="ARCH"
USE_EXPAND_VALUES_ARCH="amd64 mips"
"""
# Any other src_* phase would make Portage run all five before this one, each in a shell of its own.
BUILDS = "src_install() { :; }"


def run_cli(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue())


class Gentoo:
    def __init__(self, root):
        self.root = Path(root)
        self.counter = 0
        (self.root / "var/db/pkg").mkdir(parents=True)
        self.repository(
            "gentoo", layout="masters =\nprofile-formats = portage-2\nuse-manifests = false\n"
        )
        self.write(f"{REPOS}/gentoo/profiles/categories", "app\nlib\nvirtual\nsys-libs\n")
        self.write(f"{REPOS}/gentoo/profiles/arch.list", "amd64\nmips\n")
        self.write(f"{PROFILE}/make.defaults", MAKE_DEFAULTS)
        self.write(f"{PROFILE}/eapi", "5\n")
        (self.root / "etc/portage/make.profile").symlink_to(f"../../{PROFILE}")

    def write(self, path, content):
        file = self.root / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    def append(self, path, text):
        return self.write(path, (self.read(path) if (self.root / path).exists() else "") + text)

    def read(self, path):
        return (self.root / path).read_bytes().decode("utf-8", "surrogateescape")

    def key(self, cpv, name):
        return self.read(f"var/db/pkg/{cpv}/{name}").strip()

    def use(self, cpv):
        return set(self.key(cpv, "USE").split()) - {"amd64"}

    def installed(self):
        return sorted(self.open().vdb.by_cpv)

    def repository(self, name, layout="masters = gentoo\n", options=""):
        self.write(f"{REPOS}/{name}/profiles/repo_name", f"{name}\n")
        self.write(f"{REPOS}/{name}/metadata/layout.conf", layout)
        location = self.root / REPOS / name
        self.append("etc/portage/repos.conf", f"[{name}]\nlocation = {location}\n{options}\n")

    def ebuild(self, cpv, code=BUILDS, repo="gentoo", cached=True, **keys):
        keys = {"EAPI": "8", "SLOT": "0", "KEYWORDS": "amd64", **keys}
        lines = [f"{key}={shlex.quote(value)}" for key, value in keys.items()]
        text = "\n".join([*lines, 'S="${WORKDIR}"', code, ""])
        self.write(f"{REPOS}/{repo}/{split_version(cpv)[0]}/{cpv.split('/')[1]}.ebuild", text)
        names = [
            line.split("(")[0][4:] for line in code.split("\n") if line[:4] in ("src_", "pkg_")
        ]
        keys["DEFINED_PHASES"] = " ".join(sorted(names)) or "-"
        if cached:
            entry = {**keys, "_md5_": hashlib.md5(text.encode()).hexdigest()}
            lines = (f"{key}={value}\n" for key, value in entry.items())
            self.write(f"{REPOS}/{repo}/metadata/md5-cache/{cpv}", "".join(lines))
        return keys

    def install(self, cpv, use=None, code=BUILDS, *, saved=True, world=True, entry=(), **keys):
        """An ebuild, and the entry that stock Portage would write for it."""
        keys = self.ebuild(cpv, code, **keys)
        if use is None:
            use = " ".join(word[1:] for word in keys.get("IUSE", "").split() if word[0] == "+")
        use = sorted(["amd64", *use.split()])
        self.counter += 1
        files = {k: v for k, v in keys.items() if k not in (*EXTRA_KEYS, "REQUIRED_USE", "SRC_URI")}
        for key in set(DEPENDENCY_KEYS) & set(files):
            reduced = use_reduce(files[key], uselist=use, token_class=Atom, eapi=keys["EAPI"])
            files[key] = paren_enclose(reduced)
        files |= {"USE": " ".join(use), "COUNTER": str(self.counter), "repository": "gentoo"}
        for key, value in (files | {"BUILD_TIME": "1700000000"} | dict(entry)).items():
            if value:
                self.write(f"var/db/pkg/{cpv}/{key}", f"{value}\n")
        if saved:
            variables = "".join(f'declare -- {key}="{value}"\n' for key, value in keys.items())
            functions = code.replace("() { ", " () \n{ \n    ").replace("; }", "\n}")
            text = f"{variables}{functions}\n"
            self.write(f"var/db/pkg/{cpv}/environment.bz2", bz2.compress(text.encode()))
        if world:
            self.append(
                "var/lib/portage/world", f"{split_version(cpv)[0]}:{keys['SLOT'].split('/')[0]}\n"
            )

    def drop_ebuild(self, cpv):
        name = split_version(cpv)[0]
        (self.root / REPOS / "gentoo" / name / f"{cpv.split('/')[1]}.ebuild").unlink()
        (self.root / REPOS / "gentoo/metadata/md5-cache" / cpv).unlink()

    def open(self, may_source=False):
        return open_root(str(self.root), may_source=may_source)

    def backend(self, installer=None, **options):
        chosen = installer or SimulatedInstaller(pause=0)
        return Backend(LIVE, str(self.root), self.open, lambda: chosen, **options)

    def plan(self, words, fix=False, **options):
        """`words` as on the command line; `*` stands for --global."""
        system, flags, global_flags = self.open(), [], []
        for word in words.split():
            if word[0] not in "+-%":
                package = word != "*" and find_package(system, word).cpv
            elif package:
                flags.append(FlagChange(package, word[1:], {"+": True, "-": False}.get(word[0])))
            else:
                global_flags.append(GlobalChange(word[1:], {"+": True, "-": False}.get(word[0])))
        changes = Changes(tuple(flags), tuple(global_flags), **options)
        return (make_fixed_plan if fix else make_plan)(system, changes)

    def preview(self, words, **options):
        return plan_json(self.plan(words, **options))

    def edit(self, words, **options):
        """Write a plan's edits, and nothing else."""
        plan = self.plan(words, **options)
        for file, _, after in plan.edits:
            Path(file).write_bytes(after)
        return plan

    def cli(self, *arguments):
        return run_cli("--root", self.root, *arguments)

    def json(self, *arguments):
        return json.loads(self.cli(*arguments, "--json").out)

    def planned(self, words):
        """The JSON of `plan`, with the words as on the command line."""
        return self.json("plan", *words.split())

    def configure(self, words):
        """Apply with --fix and --no-rebuild, which writes the configuration and builds nothing."""
        result = self.cli("apply", *words.split(), "--fix", "--no-rebuild", "--yes")
        assert result.status == 0, result.out + result.err

    def flags(self, atom):
        return {flag["name"]: flag for flag in self.json("show", atom)["flags"]}

    def configured(self, atom):
        return {name for name, flag in self.flags(atom).items() if flag["configured"]}


def snapshot(*folders):
    """Every file's bytes and mode, but for the stamp that names a folder's mtime."""
    return {
        str(path): (path.read_bytes().split(b"#dir_mtime=")[0], path.stat().st_mode)
        for folder in folders
        for path in Path(folder).rglob("*")
        if path.is_file()
    }
