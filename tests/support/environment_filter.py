"""Run Portage's filter-bash-environment.py in one process that all merges share.

Portage starts Python ten times in each merge to run that script, which costs a quarter of the
merge. Its `python` is therefore a stand-in that hands the script's input to this server.
"""

import io
import os
import shlex
import socketserver
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path

SCRIPT = "filter-bash-environment.py"
STAND_IN = """\
#!/usr/bin/env bash
if [[ $1 == */{script} ]] && {{ exec 3<>/dev/tcp/127.0.0.1/{port}; }} 2>/dev/null; then
    {{ printf '%s\\0' "$2"; cat; printf '\\0'; }} >&3
    exec cat <&3
fi
exec {python} "$@"
"""


def write_stand_in(path, prefix):
    """Write a `python` for the Portage in `prefix`. Without the server, it is the real one."""
    python = shlex.quote(f"{prefix}/bin/python")
    path.write_text(STAND_IN.format(script=SCRIPT, port=_start(prefix)[1], python=python))
    path.chmod(0o755)
    return path


@cache
def _start(prefix):
    command = [sys.executable, "-I", "-X", "utf8", __file__, f"{prefix}/lib/portage/bin/{SCRIPT}"]
    server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    return server, int(server.stdout.readline())


class _Filter(socketserver.BaseRequestHandler):
    def handle(self):
        received = b""
        while received.count(b"\0") < 2:
            if not (more := self.request.recv(2**20)):
                return  # The test has killed the build.
            received += more
        pattern, environment, _ = received.split(b"\0")
        sys.argv = [SCRIPT, pattern.decode()]
        sys.stdin = io.TextIOWrapper(io.BytesIO(environment))
        sys.stdout = io.TextIOWrapper(filtered := io.BytesIO())
        exec(self.server.script, {"__name__": "__main__"})
        self.request.sendall(filtered.getvalue())


def _serve(script):
    server = socketserver.TCPServer(("127.0.0.1", 0), _Filter)
    server.script = compile(Path(script).read_text(), script, "exec")
    print(server.server_address[1], flush=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    os.read(0, 1)  # This returns when the tests have ended.


if __name__ == "__main__":
    _serve(sys.argv[1])
