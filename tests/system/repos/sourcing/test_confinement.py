import contextlib
import os
import pwd
import select
from concurrent.futures import ThreadPoolExecutor

import pytest

from useflagtui.system.repos.sourcing import SourcingError, limits, source_ebuild


def test_nothing_comes_from_our_environment(repo, tmp_path, monkeypatch):
    (tmp_path / "rc").write_text("SLOT=rc")
    monkeypatch.setenv("BASH_ENV", str(tmp_path / "rc"))
    monkeypatch.setenv("IUSE", "leaked")
    monkeypatch.setenv("TOKEN", "leaked")
    assert repo.keys("LICENSE=$TOKEN") == {"EAPI": "8", "DEFINED_PHASES": "-"}


def test_no_path_and_no_input(repo):
    assert repo.printed("type -P ls || echo none; read -r line || echo ended") == "none ended"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root has privileges to drop")
def test_root_becomes_nobody(repo):
    nobody = pwd.getpwnam("nobody")
    status = repo.printed(
        "while read -r; do [[ $REPLY == @(Uid|Gid|Groups):* ]] && echo $REPLY; done"
        " </proc/self/status"
    )
    assert status == f"Uid: {f'{nobody.pw_uid} ' * 4}Gid: {f'{nobody.pw_gid} ' * 4}Groups:"


def test_private_files_in_a_private_folder(repo, tmp_path):
    repo.eclass("e", "IUSE=a").chmod(0o600)
    repo.package_eclass("default", "IUSE=b").chmod(0o600)
    tmp_path.chmod(0o700)
    assert repo.keys("inherit e\npkg-inherit")["IUSE"] == "a b"


def test_here_documents_work(repo):
    assert repo.keys("read -r SLOT <<<2")["SLOT"] == "2"


def test_resource_limits_cannot_be_raised(repo):
    assert "unlimited" not in repo.printed("for o in c t v f n u; do ulimit -H -$o; done")


@pytest.mark.parametrize("body", ["while :; do :; done", "trap '' TERM; kill -STOP $$"])
def test_time_limit(repo, monkeypatch, body):
    monkeypatch.setattr(limits, "SECONDS", 0.2)
    assert repo.failure(body) == "sourcing took more than 0.2 seconds"


@pytest.mark.parametrize("descriptor", [1, 2])
def test_output_limit(repo, descriptor):
    assert "printed more than" in repo.failure(f"while :; do printf %9999s >&{descriptor}; done")


def test_output_is_not_metadata(repo, capfd):
    assert "SLOT" not in repo.keys("echo SLOT=1; printf 'key\\0SLOT=1\\0' >&2")
    assert capfd.readouterr() == ("", "")


def test_metadata_limit(repo, monkeypatch):
    monkeypatch.setattr(limits, "REPORT_BYTES", 5000)
    assert "metadata is larger than" in repo.failure("printf -v DESCRIPTION %9999s")


def test_file_limit(repo, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2048)
    repo.eclass("e", "#" * 3000)
    assert "e.eclass is larger than" in repo.failure("inherit e")


def test_eclass_limit(repo, monkeypatch):
    monkeypatch.setattr(limits, "FILES", 2)
    for name in "abc":
        repo.eclass(name, "")
    assert len(repo.source("inherit a b a").eclasses) == 2
    assert "more than 2 eclasses" in repo.failure("inherit a b c")


def test_a_pipe_is_no_ebuild(repo):
    os.mkfifo(repo.package_folder / "demo-1.ebuild")
    with pytest.raises(SourcingError, match="not a regular file"):
        source_ebuild(str(repo.package_folder / "demo-1.ebuild"), [])


@pytest.mark.parametrize("ending", ["die $!", "echo $!; exit", "SLOT=$!"])
def test_background_processes_are_killed(repo, ending):
    # It outlives the wait below unless it is killed, and ends by itself if this test fails.
    body = f"(while (( SECONDS < 60 )); do :; done) &\n{ending}"
    last_word = repo.keys(body)["SLOT"] if "SLOT" in ending else repo.failure(body).split()[-1]
    with contextlib.suppress(ProcessLookupError):
        process = os.pidfd_open(int(last_word))
        ended = select.select([process], [], [], 20)[0]
        os.close(process)
        assert ended


def test_missing_bash(repo, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "bash is needed" in repo.failure("")


def test_threads_share_nothing_and_leak_nothing(repo):
    repo.eclass("e", "SLOT=$PV")
    ebuilds = [repo.ebuild("inherit e", version=str(number)) for number in range(24)]
    open_before = len(os.listdir("/proc/self/fd"))
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda e: source_ebuild(e, [str(repo.eclass_folder)]), ebuilds))
    assert [result.keys["SLOT"] for result in results] == [str(number) for number in range(24)]
    assert len(os.listdir("/proc/self/fd")) <= open_before
