"""Fix the configuration for each package, and say whether the real emerge can then install it.

python -m tests.conformance.try_installs ROOT NAME...

ROOT is an unpacked system. Its /etc/portage is restored after each package.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.gentoo import run_cli


def try_install(root, name):
    """Return our verdict, whether emerge succeeds, and how many lines we accepted."""
    config, saved = root / "etc/portage", root / "etc/portage.saved"
    shutil.copytree(config, saved, symlinks=True)
    try:
        options = "--fix --allow keywords,licenses --no-rebuild --yes --json"
        plan = json.loads(run_cli("--root", root, "apply", name, *options.split()).out)
        command = [root / "bin/emerge", "--pretend", "--autounmask=n", name]
        succeeds = subprocess.run(command, capture_output=True).returncode == 0
    finally:
        shutil.rmtree(config)
        saved.rename(config)
    return plan["verdict"], succeeds, sum(line.startswith("accept") for line in plan["changes"])


if __name__ == "__main__":
    for name in sys.argv[2:]:
        print(name, *try_install(Path(sys.argv[1]), name), flush=True)
