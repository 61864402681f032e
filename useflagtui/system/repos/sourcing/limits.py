"""What one ebuild may use while it is sourced. Real ones stay far below all of these."""

_MIB = 1024 * 1024

SECONDS = 30.0
OUTPUT_BYTES = 1 * _MIB  # Standard output and standard error together.
REPORT_BYTES = 16 * _MIB  # Keys and function bodies.
FILE_BYTES = 8 * _MIB  # Each file read, or written as a here-document is.
FILES = 1000  # Distinct eclasses.
INHERIT_DEPTH = 64
MEMORY_BYTES = 1024 * _MIB
OPEN_FILES = 256
EXTRA_PROCESSES = 512


def ulimit_options() -> list[tuple[str, int]]:
    """For bash to set on itself, since `preexec_fn` is not safe beside threads."""
    options = [
        ("-c", 0),
        ("-t", int(SECONDS) + 1),
        ("-v", MEMORY_BYTES // 1024),
        ("-f", FILE_BYTES // 1024),
        ("-n", OPEN_FILES),
    ]
    # The kernel counts all of a user's threads against this limit, so no fixed number fits.
    if running := _threads_on_system():
        options.append(("-u", running + EXTRA_PROCESSES))
    return options


def _threads_on_system() -> int | None:
    try:
        with open("/proc/loadavg", "rb") as file:
            return int(file.read().split()[3].partition(b"/")[2])
    except (OSError, IndexError, ValueError):
        return None
