import pytest


@pytest.mark.parametrize("call", ["die no good", "X=$(die no good)", "die -n no good"])
def test_die_names_its_place(repo, call):
    assert repo.failure(f"{call}\nSLOT=0") == "demo-1.2.3.ebuild: line 2: died: no good"


def test_die_in_a_function_names_its_eclass(repo):
    repo.eclass("a", "\n\nfail() { die; }")
    repo.eclass("b", "fail")
    assert repo.failure("inherit a b") == "a.eclass: line 3: died"


@pytest.mark.parametrize("call", ["sed q", "X=$(sed q)", "sed q 2>/dev/null || :"])
def test_external_command(repo, call):
    assert repo.failure(f"{call}\nSLOT=0").endswith("external command in global scope: sed")


@pytest.mark.parametrize("name", ["use", "usex", "has_version", "get_libdir"])
def test_questions_about_the_system(repo, name):
    assert repo.failure(f"{name} x || :").endswith(f"{name} is not allowed in global scope")


def test_syntax_error(repo):
    repo.eclass("e", "\nfi")
    assert "e.eclass: line 2: syntax error" in repo.failure("inherit e\nSLOT=0")
    assert "demo-1.2.3.ebuild: line 2: syntax error" in repo.failure("fi")


def test_failing_last_command(repo):
    assert repo.failure("false") == "sourcing the ebuild failed with status 1"


def test_early_exit(repo):
    assert repo.failure("exit 0") == "bash exited with status 0 before the end of the ebuild"


def test_crash(repo):
    assert "killed by signal 9" in repo.failure("kill -9 $$")


def test_the_message_is_one_short_harmless_line(repo):
    message = repo.failure("die $'a\\nb\\e[2J\\xff' {1..9999}")
    assert "a b?[2J" in message
    assert message.isprintable()
    assert len(message) <= 400
