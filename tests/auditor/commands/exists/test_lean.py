"""Lean accepts the certificates of `exists`, and rejects them once their claims are made false."""

from dataclasses import replace

import pytest

from auditor import Problem, Verdict, exists
from auditor.commands.exists.lean import certificate
from auditor.lean.text import NoCertificate
from auditor.runtime.budget import Budget
from tests.lean import assert_proved, run_lean


def edited(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


def assert_rejected(text, cause):
    """The file is well formed, and just one step of its proof fails."""
    checked = run_lean(text)
    assert checked.code == 1 and "sorryAx" in checked.axioms()
    assert len(checked.errors) == 1 and cause in checked.errors[0], checked.out


@pytest.fixture(scope="module")
def cycle():
    return exists(g=3, t=2, u=2)


def test_a_counterexample_is_proved(cycle):
    assert_proved(certificate(cycle, Budget()))


def test_a_changed_ranking_is_rejected(cycle):
    first, *others = (ranking for ranking, _ in cycle.witness.profile.runs)
    assert list(Problem([first[::-1], *others], g=3, t=2, u=2).stable_menus())
    assert_rejected(edited(certificate(cycle, Budget()), str(list(first)), str(list(first[::-1]))), "isFault")


def test_an_open_verdict_has_no_certificate(cycle):
    with pytest.raises(NoCertificate, match="inconclusive"):
        certificate(replace(cycle, verdict=Verdict.INCONCLUSIVE, witness=None), Budget())
