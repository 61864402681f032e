"""What the demo system has installed, in the order it was built, and its emerge.log."""

from dataclasses import dataclass
from datetime import UTC, datetime


@dataclass(frozen=True)
class Build:
    """One package that was built. Its flags are the configured ones, but for `flipped`."""

    cpv: str
    seconds: int
    repository: str = "gentoo"
    flipped: frozenset[str] = frozenset()
    # For a version that has left the repository: the version whose ebuild stands in for it.
    stand_in: str | None = None
    lacks: frozenset[str] = frozenset()  # Only the stand-in has these flags.


@dataclass(frozen=True)
class Run:
    """One emerge command."""

    start: datetime
    arguments: str
    builds: tuple[Build, ...]


RUNS = (
    Run(
        datetime(2026, 3, 2, 9, 14, 5, tzinfo=UTC),
        "--emptytree @system",
        (
            Build("sys-libs/glibc-2.42-r5", 612),
            Build("virtual/libc-1-r2", 4),
            Build("sys-libs/zlib-1.3.1-r1", 17),
            Build("app-shells/bash-5.3_p9", 74),
            Build("sys-apps/gawk-5.3.2", 41),
            Build("app-alternatives/awk-4", 5),
            Build("dev-lang/perl-5.42.0", 318),
            Build("dev-libs/openssl-3.5.4", 247),
            Build("dev-db/sqlite-3.50.4", 96),
            Build("dev-lang/python-3.12.12", 1105),
            Build("dev-lang/python-3.13.9", 1212),
            Build("sys-apps/portage-3.0.83", 33),
            Build("app-admin/eselect-1.4.32", 9),
            Build("app-admin/perl-cleaner-2.31-r3", 6),
        ),
    ),
    Run(
        datetime(2026, 3, 2, 14, 40, 51, tzinfo=UTC),
        "dev-vcs/git dev-vcs/subversion net-misc/curl app-editors/nano sys-process/htop",
        (
            Build("net-libs/nghttp2-1.67.1", 28),
            Build("net-misc/curl-8.21.0-r1", 88),
            Build("dev-libs/libgcrypt-1.11.2", 63),
            Build("app-crypt/gnupg-2.4.8", 104),
            Build("dev-vcs/git-2.54.0", 130),
            Build("dev-vcs/subversion-1.14.5", 221),
            Build("app-editors/nano-8.7", 31, flipped=frozenset({"justify"})),
            Build("sys-process/htop-3.3.0", 22, stand_in="3.4.1", lacks=frozenset({"unwind"})),
        ),
    ),
    Run(
        datetime(2026, 3, 3, 21, 2, 37, tzinfo=UTC),
        "xfce4-meta dunst chromium libreoffice freeciv",
        (
            Build("dev-libs/icu-77.1", 192),
            Build("dev-libs/libxml2-2.14.6", 47),
            Build("x11-libs/libX11-1.8.12", 58),
            Build("x11-libs/libdrm-2.4.127", 19),
            Build("media-libs/mesa-25.2.6", 544),
            Build("x11-libs/gtk+-3.24.51", 286),
            Build("media-fonts/dejavu-2.37", 8),
            Build("virtual/ttf-fonts-2", 4),
            Build("xfce-base/thunar-4.20.6", 67),
            Build("xfce-base/xfce4-meta-4.20", 5),
            Build("x11-misc/dunst-1.13.0", 14),
            Build("www-client/chromium-142.0.7444.175", 24_735),
            Build("app-office/libreoffice-25.2.7.2", 8_290),
            Build("games-strategy/freeciv-3.2.1", 263),
        ),
    ),
    Run(
        datetime(2026, 3, 14, 11, 26, 12, tzinfo=UTC),
        "nightly wakeup labnotes pastebox",
        (
            Build("app-backup/nightly-1.4", 6, "local", flipped=frozenset({"xz"})),
            Build("net-misc/wakeup-0.3", 12, "local"),
            Build("app-misc/labnotes-2.1", 26, "lab"),
            Build("app-arch/brotli-1.1.0", 24),
            Build("dev-cpp/cpp-httplib-0.26.0", 11, "lab"),
            Build("www-servers/pastebox-1.2", 38, "lab"),
        ),
    ),
    Run(
        datetime(2026, 3, 21, 16, 8, 44, tzinfo=UTC),
        "--oneshot --nodeps sys-apps/inxi",
        (Build("sys-apps/inxi-3.3.39", 7),),
    ),
)

# The one package in PKGDIR.
BINARY = Build("net-misc/curl-8.21.0-r1", 91, flipped=frozenset({"brotli"}))
# The packages on the binhost.
BINHOST = (
    Build("www-client/chromium-142.0.7444.175", 24_735, flipped=frozenset({"l10n_de"})),
    Build("app-office/libreoffice-25.2.7.2", 8_290, flipped=frozenset({"gtk"})),
    Build("media-libs/mesa-25.2.6", 544),
    Build("games-strategy/freeciv-3.2.1", 263),
)
BINARY_TIME = int(datetime(2026, 3, 9, 19, 45, 20, tzinfo=UTC).timestamp())

RESOLVING_SECONDS = 6


def schedule(run: Run) -> list[tuple[Build, int, int]]:
    """Each build of a run, with the times at which it started and ended."""
    clock = int(run.start.timestamp()) + RESOLVING_SECONDS
    times = []
    for build in run.builds:
        times.append((build, clock, clock + build.seconds))
        clock += build.seconds
    return times


def log_run(run: Run, ebuilds: dict[str, str]) -> str:
    """The lines that a run leaves in emerge.log. `ebuilds` holds each version's ebuild path."""
    began = int(run.start.timestamp())
    lines = [
        (began, f"Started emerge on: {run.start:%b %d, %Y %H:%M:%S}"),
        (began, f" *** emerge {run.arguments}"),
    ]
    for number, (build, start, end) in enumerate(schedule(run), 1):
        count = f"({number} of {len(run.builds)})"
        subject = f"({build.cpv}::{ebuilds[build.cpv]})"
        lines += [
            (start, f" >>> emerge {count} {build.cpv} to /"),
            (start, f" === {count} Cleaning {subject}"),
            (start, f" === {count} Compiling/Merging {subject}"),
            (end - 2, f" === {count} Merging {subject}"),
            (end, f" === {count} Post-Build Cleaning {subject}"),
            (end, f" ::: completed emerge {count} {build.cpv} to /"),
        ]
    ended = lines[-1][0]
    lines += [
        (ended, " *** Finished. Cleaning up..."),
        (ended + 1, " *** exiting successfully."),
        (ended + 1, " *** terminating."),
    ]
    return "".join(f"{time}: {text}\n" for time, text in lines)
