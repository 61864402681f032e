from hypothesis import strategies as st

FLAGS = ["a", "b", "c", "d", "e"]
flags = st.sampled_from(FLAGS)
use_sets = st.frozensets(flags)
eapis = st.sampled_from(["5", "6", "7", "8", "9"])
_numbers = st.sampled_from(["0", "1", "2", "10", "01", "010", "00", "09", "20240101"])
_suffix = st.tuples(
    st.sampled_from(["_alpha", "_beta", "_pre", "_rc", "_p"]), st.sampled_from(["", "0", "1", "12"])
).map("".join)
versions = st.tuples(
    st.lists(_numbers, min_size=1, max_size=3).map(".".join),
    st.sampled_from(["", "", "a", "z"]),
    st.lists(_suffix, max_size=2).map("".join),
    st.sampled_from(["", "", "-r0", "-r1", "-r10"]),
).map("".join)
_use_item = st.sampled_from(["{}@", "-{}@", "{}@?", "!{}@?", "{}@=", "!{}@="])


@st.composite
def use_dependencies(draw):
    items = [
        draw(_use_item).format(flag).replace("@", draw(st.sampled_from(["", "(+)", "(-)"])))
        for flag in draw(st.lists(flags, unique=True, max_size=3))
    ]
    return f"[{','.join(items)}]" if items else ""


atoms = st.tuples(
    st.sampled_from(["x/p", "x/q", ">=x/r-1", "!x/s", "x/t:2="]), use_dependencies()
).map("".join)


def specifications(leaf, operators):
    heads = st.one_of(st.sampled_from(operators), flags.map("{}?".format), flags.map("!{}?".format))
    item = st.recursive(
        leaf,
        lambda inner: st.builds(
            lambda head, items: f"{head} ( {' '.join(items)} )".strip(),
            heads,
            st.lists(inner, min_size=1, max_size=3),
        ),
        max_leaves=8,
    )
    return st.lists(item, min_size=1, max_size=3).map(" ".join)


dependency_strings = specifications(atoms, ["", "||"])
required_use_strings = specifications(flags | flags.map("!{}".format), ["", "||", "^^", "??"])
