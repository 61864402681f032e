"""Run `emerge --pretend` in a fork of a process that has imported Portage already.

The imports are two thirds of such a run. A run that merges is always a process of its own, because
the tests send it signals and give it terminals.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import select
import shlex
import socket
import socketserver
import subprocess
import sys
import tempfile
from functools import cache

MODULES = (
    "_emerge.actions",
    "_emerge.main",
    "portage._sets.dbapi",
    "portage._sets.files",
    "portage._sets.libs",
    "portage._sets.security",
    "portage.elog.mod_echo",
)
CLIENT = """\
import json, os, socket, sys
server = socket.socket(socket.AF_UNIX)
server.connect(sys.argv[1])
socket.send_fds(server, [b"."], [0, 1, 2])
server.sendall(json.dumps([os.getcwd(), dict(os.environ), sys.argv[2:]]).encode() + b"\\n")
os._exit(int(server.recv(16) or 1))
"""


def shell_line(prefix):
    """A line that hands a script's `--pretend` to the Portage in `prefix`, while the tests last."""
    address = _start(prefix)[1]
    client = shlex.join([sys.executable, "-I", "-S", "-c", CLIENT, address])
    is_served = f"[ -S {shlex.quote(address)} ]"
    return f'case " $* " in *" --pretend "*) {is_served} && exec {client} "$@";; esac\n'


@cache
def _start(prefix):
    command = [f"{prefix}/bin/python", "-I", "-X", "utf8", __file__, f"{prefix}/lib/portage/bin"]
    server = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    return server, server.stdout.readline().strip()


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    pass


class _Emerge(socketserver.StreamRequestHandler):
    def handle(self):
        for number, descriptor in enumerate(socket.recv_fds(self.request, 1, 3)[1]):
            os.dup2(descriptor, number)
            os.close(descriptor)
        folder, environment, arguments = json.loads(self.rfile.readline())
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        # Portage has read this variable while it was imported.
        sys.modules["portage.const"].EPREFIX = environment["PORTAGE_OVERRIDE_EPREFIX"]
        sys.argv = [self.server.program, *arguments]
        try:
            runpy.run_path(self.server.program, run_name="__main__")
        except SystemExit as stop:
            atexit._run_exitfuncs()
            sys.stdout.flush()
            self.wfile.write(b"%d" % (stop.code or 0))


def _serve(programs):
    gc.disable()
    os.environ["VIRTUAL_ENV"] = sys.prefix
    # Only this user can enter the folder, and so reach the socket.
    folder = tempfile.mkdtemp(prefix="emerge-")
    os.environ["PORTAGE_OVERRIDE_EPREFIX"] = folder
    for module in MODULES:
        importlib.import_module(module)
    gc.freeze()
    server = _Server(f"{folder}/socket", _Emerge)
    server.program = f"{programs}/emerge"
    print(server.server_address, flush=True)
    # The input becomes readable when the tests have ended.
    while sys.stdin not in select.select([sys.stdin, server], [], [])[0]:
        server.handle_request()
        server.collect_children()
    os.unlink(server.server_address)
    os.rmdir(folder)


if __name__ == "__main__":
    _serve(sys.argv[1])
