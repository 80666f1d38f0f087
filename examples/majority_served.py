"""A spec of your own. Try: auditor audit largest-stable --spec examples/majority_served.py"""

from auditor import Term, Terms, spec


@spec
def majority_served(terms: Terms, menu: frozenset[int]) -> Term:
    """A good that a majority of at least t agents ranks first is offered."""
    return terms.all(
        (2 * terms.first_choices(j) <= terms.n) | (terms.first_choices(j) < terms.t)
        for j in terms.goods
        if j not in menu
    )
