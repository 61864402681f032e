"""Our answer and Portage's side by side, for generated and for real strings."""

from portage.dep import Atom, check_required_use, use_reduce

from useflagtui.pms.dependencies import describe_clause, reduce_dependencies
from useflagtui.pms.required_use import find_violations, parse_rules


def portage_reduce(text, use, eapi):
    return canonical(use_reduce(text, uselist=use, eapi=eapi, token_class=Atom, opconvert=True))


def canonical(items):
    """Portage's nested lists without the redundant nesting that it sometimes leaves."""
    if not isinstance(items, list):
        return str(items)
    kind = "||" if items[:1] == ["||"] else "all"
    parts = []
    for part in map(canonical, items[kind == "||" :]):
        parts += part[1:] if part[0] == kind else [part]
    return parts[0] if len(parts) == 1 else (kind, *parts)


def assert_same_reduction(text, use, eapi):
    ours = " ".join(map(describe_clause, reduce_dependencies(text, use, eapi)))
    ours = ours.replace("|| ( )", "__const__/empty-any-of")
    assert canonical(use_reduce(ours, opconvert=True)) == portage_reduce(text, use, eapi), text


def assert_same_verdict(text, use, eapi):
    theirs = bool(check_required_use(text, use, lambda flag: True, eapi=eapi))
    assert (not find_violations(parse_rules(text, eapi), use)) == theirs, (text, use)
