"""The checks of the rules that GLEP 62 sets for runtime flags."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from useflagtui.errors import InputError
from useflagtui.pms.atom import Atom, parse_atom
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import leaves
from useflagtui.queries.checking.finding import WARNING, Finding
from useflagtui.system.package import Package
from useflagtui.system.vdb.runtime_flags import FORBIDDEN_KEYS, keys_using

# This function returns the runtime flags of the packages that an atom can match.
Declared = Callable[[Atom], frozenset[str]]


def check_declaration(
    package: Package, declared: Sequence[str], values: Mapping[str, str], code: str
) -> Iterator[Finding]:
    """Yield findings for a faulty IUSE_RUNTIME, and for runtime flags that affect the build.

    `declared` holds the words of IUSE_RUNTIME, and `values` holds the unreduced metadata. `code` is
    the text of the package's functions, or "" if they are unknown.
    """
    for word in declared:
        if word[0] in "+-":
            yield Finding(
                package.cpv, "IUSE_RUNTIME", f"{word} has a default; only IUSE may give one"
            )
        if word.lstrip("+-") not in package.iuse:
            yield Finding(package.cpv, "IUSE_RUNTIME", f"{word.lstrip('+-')} is not in IUSE")
    flags = sorted(package.iuse.intersection(word.lstrip("+-") for word in declared))
    for key in FORBIDDEN_KEYS:
        for flag in keys_using([(key, values.get(key, ""))], flags):
            yield Finding(package.cpv, key, f"uses the runtime flag {flag}")
    if code and flags:
        from useflagtui.system.vdb.bashenv.reads import find_flag_reads

        for flag, read in find_flag_reads(code, flags).reads.items():
            if read.certain:
                yield Finding(
                    package.cpv, read.phase, f"reads the runtime flag {flag}: {read.code}"
                )


def check_dependencies(
    package: Package, values: Mapping[str, str], declared: Declared
) -> Iterator[Finding]:
    """Yield findings for USE dependencies on runtime flags, except `[flag]` and `[flag?]`.

    A dependency string with USE dependencies that cannot be parsed is also a finding.
    """
    for key, text in values.items():
        if not key.endswith("DEPEND") or "[" not in text:
            continue
        try:
            atoms = [parse_atom(word) for word in leaves(parse_dependencies(text)) if "[" in word]
        except InputError as error:
            yield Finding(package.cpv, key, f"is invalid: {error}")
            continue
        for atom in dict.fromkeys(atoms):
            for item in atom.use:
                if (item.prefix or item.suffix == "=") and item.flag in declared(atom):
                    allowed = f"[{item.flag}] or [{item.flag}?]"
                    yield Finding(package.cpv, key, f"{atom}: a runtime flag allows only {allowed}")


def check_queries(
    package: Package, code: str, declared: Declared, names: Iterable[str]
) -> Iterator[Finding]:
    """Yield a warning for each query, such as has_version, that wants a runtime flag off.

    To save time, `code` is analysed only if it contains one of `names`.
    """
    if not any(name in code for name in names):
        return
    from useflagtui.system.vdb.bashenv.reads import find_version_queries

    for query in find_version_queries(code):
        with suppress(InputError):
            atom = parse_atom(query.atom)
            for item in atom.use:
                if (item.prefix or item.suffix == "=") and item.flag in declared(atom):
                    message = (
                        f"{query.command} {atom} asks for the runtime flag {item.flag} to be off"
                    )
                    yield Finding(
                        package.cpv,
                        query.function,
                        f"{message}, which may change at any time",
                        WARNING,
                    )
