#!/usr/bin/env python3
"""Regenerate the derived files of fixtures/ from its ebuilds, profiles and configuration.

Writes the md5-cache, the full Manifests, the VDB, the binary package index and emerge.log.
Needs bash and the portage package, which works on a temporary copy.
"""

import bz2
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from fixture_history import BINARY, BINARY_TIME, BINHOST, RUNS, Build, log_run, schedule
from portage.dep import Atom, paren_enclose, use_reduce
from portage.package.ebuild.config import config
from portage.versions import best, cpv_getkey, pkgsplit

SCRIPTS = Path(__file__).resolve().parent
FIXTURES = SCRIPTS.parent / "fixtures"
REPOS = "var/db/repos"
CACHE = f"{REPOS}/gentoo/metadata/md5-cache"
BINHOST_CACHE = "var/cache/edb/binhost/binhost.example.org/amd64"

DEPENDENCY_KEYS = ("BDEPEND", "DEPEND", "IDEPEND", "PDEPEND", "RDEPEND")
REDUCED_KEYS = ("LICENSE", "PROPERTIES", "RESTRICT")
PLAIN_KEYS = (
    *("DEFINED_PHASES", "DESCRIPTION", "EAPI", "HOMEPAGE"),
    *("INHERITED", "IUSE", "KEYWORDS", "SLOT"),
)

Keys = dict[str, str]


def write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def make_prefix(root: Path) -> None:
    """Copy the fixtures to `root` in a form that Portage can use as a Prefix."""
    shutil.copytree(FIXTURES, root)
    shutil.rmtree(root / CACHE, ignore_errors=True)
    shutil.copytree(Path(sys.prefix, "share/portage/config"), root / "share/portage/config")
    (root / "var/tmp").mkdir()
    # egencache takes these from make.conf only, and would otherwise work in the host's /var/tmp.
    with (root / "etc/portage/make.conf").open("a") as make_conf:
        make_conf.write(f'PORTAGE_TMPDIR="{root}/var/tmp"\n')
        make_conf.write('FEATURES="-sandbox -usersandbox -userpriv"\n')
    repos_conf = root / "etc/portage/repos.conf"
    repos_conf.write_text(repos_conf.read_text().replace("= /", f"= {root}/"))


def write_cache(root: Path) -> None:
    tools = Path(sys.executable).parent
    environment = {
        "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}",
        "PORTAGE_OVERRIDE_EPREFIX": str(root),
    }
    command = [tools / "egencache", "--update", "--repo=gentoo", "--jobs=2"]
    subprocess.run(command, env=environment, check=True)
    shutil.rmtree(FIXTURES / CACHE, ignore_errors=True)
    shutil.copytree(root / CACHE, FIXTURES / CACHE, copy_function=shutil.copyfile)


def write_full_manifests() -> None:
    """List every file of lab's packages, after the DIST lines that are already there."""
    for manifest in (FIXTURES / REPOS / "lab").glob("*/*/Manifest"):
        lines = [line for line in manifest.read_text().splitlines() if line.startswith("DIST ")]
        for file in set(manifest.parent.iterdir()) - {manifest}:
            data = file.read_bytes()
            lines.append(
                f"{'EBUILD' if file.suffix == '.ebuild' else 'MISC'} {file.name} {len(data)}"
                f" BLAKE2B {hashlib.blake2b(data).hexdigest()}"
                f" SHA512 {hashlib.sha512(data).hexdigest()}"
            )
        write(manifest, "".join(f"{line}\n" for line in sorted(lines)))


def ebuild_path(build: Build, version: str | None = None) -> str:
    package = cpv_getkey(build.cpv)
    stem = f"{package}-{version}" if version else build.cpv
    return f"{REPOS}/{build.repository}/{package}/{stem.partition('/')[2]}.ebuild"


def run_bash(*arguments: str | Path, **variables: str) -> str:
    environment = {"PATH": os.environ["PATH"], "LC_ALL": "C", **variables}
    command = ["bash", "--norc", "-O", "extglob", *arguments]
    return subprocess.check_output(command, env=environment, text=True, stdin=subprocess.DEVNULL)


def saved_environment(build: Build, **variables: str) -> str:
    package, version, _ = pkgsplit(build.cpv)
    category, name = package.split("/")
    return run_bash(
        SCRIPTS / "fixture_environment.bash",
        FIXTURES / ebuild_path(build, build.stand_in),
        FIXTURES / REPOS / "gentoo/eclass",
        CATEGORY=category,
        PN=name,
        PV=version,
        P=f"{name}-{version}",
        **variables,
    )


def read_metadata(build: Build) -> Keys:
    """The ebuild's keys, unreduced, with the eclasses' parts merged in."""
    names = (*PLAIN_KEYS, *REDUCED_KEYS, *DEPENDENCY_KEYS)
    printing = "printf '%s\\0' " + " ".join(f'"${name}"' for name in names)
    values = run_bash("-c", saved_environment(build) + printing).split("\0")[:-1]
    keys = {name: " ".join(value.split()) for name, value in zip(names, values, strict=True)}
    keys["DEFINED_PHASES"] = " ".join(sorted(keys["DEFINED_PHASES"].split()))
    keys["IUSE"] = " ".join(flag for flag in keys["IUSE"].split() if flag not in build.lacks)
    return keys | {"repository": build.repository}


def bind_slots(tokens: list[Any], slots: Keys) -> list[Any]:
    """Turn each `:=` into the slot and sub-slot of the best installed match."""
    bound = []
    for token in tokens:
        if isinstance(token, list):
            token = bind_slots(token, slots)
        elif isinstance(token, Atom) and token.slot_operator == "=":
            matches = [
                cpv
                for cpv, slot in slots.items()
                if cpv_getkey(cpv) == token.cp and token.slot in (None, slot.partition("/")[0])
            ]
            slot, _, sub_slot = slots[best(matches)].partition("/")
            token = token.with_slot(f"{slot}/{sub_slot or slot}=")
        bound.append(token)
    return bound


def built_keys(build: Build, metadata: Keys, settings: config, slots: Keys) -> Keys:
    """The keys that Portage records for a build: what a VDB entry and a binary package share."""
    settings.reset()
    settings.setcpv(build.cpv, mydb=metadata)
    use = set(settings["PORTAGE_USE"].split()) ^ build.flipped
    keys = metadata | {"USE": " ".join(sorted(use)), "CHOST": settings["CHOST"]}
    iuse = {flag.lstrip("+-") for flag in metadata["IUSE"].split()}
    keys["IUSE_EFFECTIVE"] = " ".join(sorted(iuse | settings._iuse_effective))
    for key in REDUCED_KEYS:
        keys[key] = paren_enclose(use_reduce(metadata[key], uselist=use))
    for key in DEPENDENCY_KEYS:
        tokens = use_reduce(metadata[key], uselist=use, token_class=Atom)
        keys[key] = paren_enclose(bind_slots(tokens, slots))

    # Portage appends the C library to whatever installs compiled code.
    libc = next(cpv for cpv in slots if cpv_getkey(cpv) == "sys-libs/glibc")
    if "configure" in keys["DEFINED_PHASES"] and build.cpv != libc:
        keys["RDEPEND"] = f"{keys['RDEPEND']} >={libc}".strip()
    return {key: value for key, value in keys.items() if value}


def write_entry(build: Build, keys: Keys, use_expand: str) -> None:
    entry = FIXTURES / "var/db/pkg" / build.cpv
    for key, value in (keys | {"CATEGORY": entry.parent.name, "PF": entry.name}).items():
        write(entry / key, value if key == "COUNTER" else f"{value}\n")
    environment = saved_environment(build, USE=keys["USE"], USE_EXPAND=use_expand)
    write(entry / "environment.bz2", bz2.compress(environment.encode()))


def write_binary_index(folder: str, builds: dict[Build, Keys]) -> None:
    header = {
        "ACCEPT_KEYWORDS": "amd64",
        "ARCH": "amd64",
        "CHOST": next(iter(builds.values()))["CHOST"],
        "PACKAGES": str(len(builds)),
        "PROFILE": "default/linux/amd64/23.0",
        "TIMESTAMP": str(BINARY_TIME),
        "VERSION": "0",
    }
    left_out = {"CHOST", "DESCRIPTION", "HOMEPAGE", "IUSE_EFFECTIVE", "repository"}
    packages = [
        {key: value for key, value in keys.items() if key not in left_out}
        | {
            "BUILD_ID": "1",
            "BUILD_TIME": str(BINARY_TIME),
            "CPV": build.cpv,
            "MTIME": str(BINARY_TIME),
            "PATH": f"{cpv_getkey(build.cpv)}/{build.cpv.partition('/')[2]}-1.gpkg.tar",
            "REPO": build.repository,
            "SIZE": str(1024 * (1450 + 5 * build.seconds)),
        }
        for build, keys in builds.items()
    ]
    blocks = ("".join(f"{k}: {v}\n" for k, v in sorted(b.items())) for b in (header, *packages))
    write(FIXTURES / folder / "Packages", "".join(f"{block}\n" for block in blocks))


def write_installed(root: Path) -> None:
    settings = config(config_root=str(root), eprefix=str(root), env={})
    use_expand = " ".join(sorted(settings["USE_EXPAND"].split()))
    history = [timed for run in RUNS for timed in schedule(run)]
    metadata = {build.cpv: read_metadata(build) for build, _, _ in history}
    slots = {cpv: keys["SLOT"] for cpv, keys in metadata.items()}

    shutil.rmtree(FIXTURES / "var/db/pkg", ignore_errors=True)
    for counter, (build, _, end) in enumerate(history, 1):
        keys = built_keys(build, metadata[build.cpv], settings, slots)
        keys |= {"COUNTER": str(counter), "BUILD_TIME": str(end - 2)}
        keys["SIZE"] = str(40_000 * build.seconds)
        write_entry(build, keys, use_expand)
    for folder, builds in (("var/cache/binpkgs", [BINARY]), (BINHOST_CACHE, BINHOST)):
        write_binary_index(
            folder, {b: built_keys(b, metadata[b.cpv], settings, slots) for b in builds}
        )

    ebuilds = {build.cpv: f"/{ebuild_path(build)}" for build, _, _ in history}
    write(FIXTURES / "var/log/emerge.log", "".join(log_run(run, ebuilds) for run in RUNS))


def main() -> None:
    write_full_manifests()
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder, "root")
        make_prefix(root)
        write_cache(root)
        write_installed(root)


if __name__ == "__main__":
    main()
