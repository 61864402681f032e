"""Resource limits for sourcing one ebuild. Real ebuilds stay far below all of them."""

_MIB = 1024 * 1024

SECONDS = 30.0
OUTPUT_BYTES = 1 * _MIB  # This limits standard output and standard error together.
REPORT_BYTES = 16 * _MIB  # This limits the reported keys and function bodies.
FILE_BYTES = 8 * _MIB  # This limits each file that is read, or written (such as a here-document).
FILES = 1000  # This limits the number of distinct eclasses.
INHERIT_DEPTH = 64
MEMORY_BYTES = 1024 * _MIB
OPEN_FILES = 256
EXTRA_PROCESSES = 512


def ulimit_options() -> list[tuple[str, int]]:
    """Return the `ulimit` options and values that bash must apply to itself.

    Bash sets them because `preexec_fn` is not safe in a program with threads.
    """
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
