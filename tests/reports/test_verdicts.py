"""What the table of verdicts claims, and on what conditions."""

from dataclasses import replace

import jsonschema
import pytest

from auditor import AuditResult, Comparison, SpecResult, Verdict
from auditor.model.region import Region
from auditor.model.scope import Scope, Span
from auditor.model.witness import Location
from auditor_reports.views.audit import basis
from tests.conftest import SCHEMA

WHOLE = Scope(3)
PROVED = SpecResult(spec="stability", verdict=Verdict.HOLDS, engine="z3", scope=WHOLE)
LINES = (Location("rule.py", 4, "order = solve(x<b>y, '[red]')"), Location("rule.py", 9, "log(a & b_c)"))


def audit_of(*results, mechanism="rule.py"):
    return AuditResult(mechanism=mechanism, results=results)


@pytest.mark.parametrize(
    ("spans", "words"),
    [
        ({"n": Span(1, 5), "t": Span(1, 3), "u": Span(1, 4)}, "n ≤ 5, t ≤ 3, u ≤ 4"),
        ({"n": Span(1, 5), "t": Span(2, 3)}, "n ≤ 5, t = 2..3"),
        ({"n": Span(3, 5), "u": Span(4, 4)}, "n = 3..5, u = 4"),
        ({"t": Span(2, None)}, "t ≥ 2"),
    ],
)
def test_the_basis_claims_only_the_values_that_were_tried(spans, words):
    result = replace(PROVED, verdict=Verdict.INCONCLUSIVE, covered=replace(WHOLE, **spans))
    assert basis(result) == f"no violation for {words}"


def test_a_part_that_starts_with_its_scope_needs_only_its_upper_end():
    scope = Scope(3, t=Span(2, None))
    result = replace(PROVED, verdict=Verdict.INCONCLUSIVE, scope=scope, covered=Scope(3, t=Span(2, 4)))
    assert basis(result) == "no violation for t ≤ 4"


def test_the_basis_names_a_narrower_region():
    covered = Scope(3, n=Span(1, 5), region=Region("u >= t"))
    words = basis(replace(PROVED, verdict=Verdict.INCONCLUSIVE, covered=covered))
    assert words.endswith("n = 1..5, every t and u with u ≥ t")


def test_the_json_always_lists_the_assumed_lines():
    report = audit_of(PROVED, replace(PROVED, spec="anonymity", assumes=LINES[1:])).to_json()
    jsonschema.validate(report, SCHEMA)
    assert [each["assumes"] for each in report["results"]] == [
        [],
        [{"file": "rule.py", "line": 9, "code": "log(a & b_c)"}],
    ]


def test_the_basis_counts_the_assumed_lines():
    assert [basis(replace(PROVED, assumes=LINES[:size])) for size in range(3)] == [
        "proved",
        "proved, if 1 line returns",
        "proved, if 2 lines return",
    ]
    assert "trust" not in str(audit_of(PROVED))


TRUSTING = audit_of(replace(PROVED, assumes=LINES), replace(PROVED, spec="anonymity", assumes=LINES))


@pytest.mark.parametrize(
    "result", [TRUSTING, Comparison(audits=(audit_of(PROVED, PROVED, mechanism="other"), TRUSTING))]
)
def test_every_format_shows_the_assumed_lines_once_as_text(result):
    text, page, source = str(result), result.to_html(), result.to_latex()
    for output in (text, page, source):
        assert "if 2 lines return" in " ".join(output.split())
        assert "Taken on trust to return, for stability, anonymity:" in output
        assert output.count("rule.py, line 9") == 1
    assert LINES[0].code in text
    assert "x&lt;b&gt;y" in page
    assert r"log(a \& b{\char95}c)" in source
