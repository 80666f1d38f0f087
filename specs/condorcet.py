"""Specs about goods that win or lose every duel."""

from auditor import Menu, Term, Terms, spec


def beats(terms: Terms, j: int, k: int) -> Term:
    """Of the agents who rank either good, a strict majority prefer j."""
    return terms.demand(j, {k}) > terms.demand(k, {j})


@spec
def condorcet_winner(terms: Terms, menu: Menu) -> Term:
    """A good that beats every other by a strict majority of those who rank either is the only one offered."""
    return terms.all(
        ~terms.all(beats(terms, j, k) for k in terms.goods if k != j) for j in terms.goods if menu != {j}
    )


@spec
def condorcet_loser(terms: Terms, menu: Menu) -> Term:
    """With two goods or more, one that loses to every other by a strict majority is not offered."""
    return terms.all(
        ~terms.all(beats(terms, k, j) for k in terms.goods if k != j) for j in menu if len(terms.goods) > 1
    )
