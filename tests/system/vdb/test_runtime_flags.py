import pytest

RUNTIME = "etc/portage/package.use.runtime"
DEPENDS = {"IUSE": "r", "RDEPEND": "r? ( lib/dep )"}


def status(gentoo):
    flag = gentoo.flags("foo")["r"]
    return flag["runtime"] or ("suggested" if flag["suggested"] else None)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"IUSE_RUNTIME": "r"}, "declared"),
        ({"IUSE_RUNTIME": "r", "saved": False}, "declared"),
        ({"entry": {"IUSE_RUNTIME": "r"}}, "declared"),
        ({"IUSE_RUNTIME": "+r"}, None),
        ({"IUSE_RUNTIME": "r", "DEPEND": "r? ( lib/dep )"}, None),
        ({"IUSE_RUNTIME": "r", "code": "pkg_postinst() { use r; }"}, None),
        ({"IUSE_RUNTIME": "r", "code": "src_compile() { echo ${USE}; }"}, "declared"),
        ({"code": ""}, "proven"),
        ({"code": "", "saved": False}, "proven"),
        ({"code": "", "SRC_URI": "https://example.org/a.tar"}, "suggested"),
        ({"code": "", "BDEPEND": "lib/dep[r?]"}, None),
        ({"code": "", "EXPORT_RDEPEND": "r? ( lib/dep )"}, None),
        ({}, "suggested"),
        ({"saved": False}, None),
        ({"RDEPEND": ""}, None),
        ({"EXPORT_RDEPEND": "r? ( lib/dep )"}, None),
        ({"code": "src_compile() { use r; }"}, None),
        ({"code": "src_compile() { echo ${USE}; }"}, None),
        *[({key: "r? ( lib/dep )"}, None) for key in ("DEPEND", "BDEPEND", "IDEPEND")],
        *[({key: "!r? ( x )"}, None) for key in ("SRC_URI", "LICENSE", "RESTRICT", "PROPERTIES")],
    ],
    ids=str,
)
def test_where_a_runtime_status_comes_from(gentoo, keys, expected):
    gentoo.install("app/foo-1", **DEPENDS | keys)
    assert status(gentoo) == expected


@pytest.mark.parametrize("flag", ["python_targets_python3_13", "abi_x86_32", "l10n_de"])
def test_families_that_eclasses_read_are_never_suggested(gentoo, flag):
    gentoo.install("app/foo-1", IUSE=flag, RDEPEND=f"{flag}? ( lib/dep )")
    assert gentoo.json("suggest") == []


@pytest.mark.parametrize(
    ("files", "keys", "expected"),
    [
        ({RUNTIME: "app/foo r"}, {}, "admin"),
        ({f"{RUNTIME}/a": "app/* r", f"{RUNTIME}/b": "app/foo -r"}, {}, "suggested"),
        ({RUNTIME: "app/foo r"}, {"code": "src_compile() { echo ${USE}; }"}, "admin"),
        ({RUNTIME: "app/foo r"}, {"code": "src_compile() { use r; }"}, None),
        ({RUNTIME: "app/foo r"}, {"DEPEND": "r? ( lib/dep )"}, None),
    ],
)
def test_the_admins_word(gentoo, files, keys, expected):
    gentoo.install("app/foo-1", **DEPENDS | keys)
    for path, text in files.items():
        gentoo.write(path, text)
    assert status(gentoo) == expected


def test_a_suggestion_is_not_switchable_until_it_is_accepted(gentoo):
    gentoo.install("app/foo-1", **DEPENDS)
    gentoo.install("lib/dep-1")
    assert gentoo.preview("foo +r")["rebuild"] == ["app/foo-1"]
    assert gentoo.cli("suggest", "--accept", "foo", "r", "--yes").status == 0
    assert gentoo.read(RUNTIME) == "app/foo r\n"
    assert gentoo.preview("foo +r")["switch"] == ["app/foo-1"]


def test_suggestions_come_longest_build_first(gentoo):
    log = ""
    for name, seconds in (("quick", 5), ("slow", 500), ("unlogged", None)):
        gentoo.install(f"app/{name}-1", **DEPENDS)
        if seconds:
            log += f"100:  >>> emerge (1 of 1) app/{name}-1 to /\n"
            log += f"{100 + seconds}:  ::: completed emerge (1 of 1) app/{name}-1 to /\n"
    gentoo.write("var/log/emerge.log", log)
    assert [(s["package"], s["last_build_seconds"]) for s in gentoo.json("suggest")] == [
        ("app/slow-1", 500),
        ("app/quick-1", 5),
        ("app/unlogged-1", None),
    ]


def test_conditionals_that_do_not_give_back_the_entry_are_not_used(gentoo):
    gentoo.install("app/foo-1", **DEPENDS, IUSE_RUNTIME="r", entry={"RDEPEND": "lib/other"})
    gentoo.install("lib/dep-1")
    plan = gentoo.preview("foo +r")
    assert (plan["switch"], plan["rebuild"]) == ([], ["app/foo-1"])
    assert "is not what was installed (lib/other differs)" in plan["notes"][0]


def test_a_flag_that_is_on_without_its_dependency_is_shown_and_serves_nobody(gentoo):
    gentoo.install("app/foo-1", IUSE="+r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/dep )")
    gentoo.install("app/user-1", IUSE="x", RDEPEND="x? ( app/foo[r] )")
    gentoo.ebuild("lib/dep-1")
    assert gentoo.flags("foo")["r"]["missing"] == ["lib/dep"]
    plan = gentoo.preview("user +x")
    assert (plan["install"], plan["rebuild"]) == (["lib/dep-1"], ["app/user-1"])
