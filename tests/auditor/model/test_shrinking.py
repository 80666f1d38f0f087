import pytest

from auditor.model.shrinking import NoExample, least, simplest, smaller_examples


def test_simplest_stops_where_no_neighbour_works():
    def without_one(text):
        return (text[:i] + text[i + 1 :] for i in range(len(text)))

    assert simplest("banana", without_one, lambda text: "b" in text and "n" in text) == "bn"
    assert simplest("banana", without_one, lambda text: True) == ""


@pytest.mark.parametrize("answer", [0, 1, 7, 10**30])
def test_least_is_exact(answer):
    assert least(0, 10**30, lambda number: number >= answer) == answer


@pytest.mark.parametrize("unknown", [(), (5,), range(7), range(20)])
def test_an_example_is_called_smallest_only_if_that_was_shown(unknown):
    def attempt(bound):
        return NoExample.UNKNOWN if bound in unknown else bound if bound >= 7 else NoExample.IMPOSSIBLE

    *earlier, (best, smallest) = smaller_examples(20, int, attempt, patience=2)
    assert not any(flag for _, flag in earlier)
    assert smallest == (6 not in unknown)
    assert best == 7 or not smallest
