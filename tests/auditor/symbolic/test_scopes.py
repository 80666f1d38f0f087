"""Finding the first point of a scope."""

import pytest

from auditor import InputError, audit, exists
from auditor.runtime.budget import OutOfTime
from auditor.symbolic import scopes


def test_the_first_point_of_a_distant_region():
    scope = scopes.open_scope(3, region="n > t + 40 and t >= 7 and u > 3*t + 10")
    assert scopes.first_parameters(scope) == (48, 7, 32)


@pytest.mark.parametrize("command", [exists, lambda **options: audit("best-stable", **options)])
@pytest.mark.parametrize("timeout", [3, 500])
def test_the_search_for_a_point_takes_the_time_limit(monkeypatch, command, timeout):
    allowed = []

    def give_up(budget, _work):
        allowed.append(budget.left)
        raise OutOfTime("the time limit was reached")

    monkeypatch.setattr(scopes, "isolated", give_up)
    with pytest.raises(InputError, match="cannot tell whether any"):
        command(g=3, region="t**3 + u**3 == n**3", timeout=timeout)
    assert timeout / 10 < allowed[0] <= timeout
