"""The solver behind the fix search, against trying every set of moves."""

import itertools

from hypothesis import given
from hypothesis import strategies as st

from useflagtui.planning.fixing.cheapest import Solver, is_met

MOVES = range(1, 7)
literals = st.sampled_from([*MOVES, *(-move for move in MOVES)])
options = st.frozensets(literals, min_size=1, max_size=2)
requirements = st.lists(st.frozensets(options, min_size=1, max_size=3), max_size=7)
prices = st.fixed_dictionaries({move: st.sampled_from([1, 2, 3, 50, 1000]) for move in MOVES})


@given(requirements, prices)
def test_the_answer_is_the_cheapest_there_is(wanted, price_of):
    solver = Solver(price_of, [50, 1000], lambda: None)
    sets = (set(moves) for size in range(7) for moves in itertools.combinations(MOVES, size))
    working = [moves for moves in sets if all(is_met(each, moves) for each in wanted)]
    found = solver.cheapest(wanted)
    if working:
        assert found in working
        assert solver.price(found) == min(map(solver.price, working))
    else:
        assert found is None
