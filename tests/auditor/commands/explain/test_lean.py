import pytest

from auditor import InputError, audit, compare, relation, spec
from tests.lean import assert_proved, run_lean


@spec
def used_by_half(terms, menu):
    return terms.all(2 * terms.demand(j, menu) >= terms.n for j in menu)


@relation("raise-u")
def ignores_u(before, after):
    return before == after


@relation("report")
def never_changes(before, after, old, new):
    return before == after


def winners(problem):
    return {j for j in problem.goods if 2 * problem.first_choices(j) >= problem.n}


def written(folder, mechanism, **options):
    result = audit(mechanism, emit_lean=folder / "theorem.lean", **options)
    return result, (folder / "theorem.lean").read_text(encoding="utf-8")


@pytest.mark.slow
def test_lean_proves_each_kind_of_verdict(tmp_path):
    holding = ["anonymity", "neutrality", "participation", "reinforcement", used_by_half, ignores_u]
    result, text = written(tmp_path, winners, g=2, specs=[*holding, "feasibility", never_changes])
    assert [each.verdict for each in result.results] == ["holds"] * 6 + ["violated"] * 2
    first_page = text.split("## The proof")[0]
    assert first_page.count("theorem violation") == 2 and "Lean checks the table" in first_page.replace(
        "\n--", ""
    )
    assert "sorry" not in text and "\naxiom" not in text
    assert_proved(text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"), [(" < t", " < t - 1"), ("u ≥ t", "u ≥ t - 1")], ids=["table", "claim"]
)
def test_lean_rejects_what_was_altered_to_be_false(tmp_path, old, new):
    _, text = written(tmp_path, "majority", specs="stability")
    assert old in text.split("def Claim")[0]
    text = text.replace(old, new)  # In the proof's copy of the table too, so the arithmetic must object.
    checked = run_lean(text)
    assert checked.errors and "sorryAx" in checked.axioms()


def test_lean_proves_the_default_specs(tmp_path):
    assert_proved(written(tmp_path, "majority")[1])


@pytest.mark.parametrize(
    ("mechanism", "options", "cause"),
    [
        (lambda problem: {problem.rankings[0][0]}, {"g": 2, "n": 2, "t": 1, "u": 1}, "no table"),
        ("majority", {"n": 3, "t": 1, "u": 1, "specs": "participation"}, "compares sizes"),
        ("majority", {"n": 3, "t": 1, "u": 1, "region": "u * u >= t", "specs": "stability"}, "multiplies"),
    ],
)
def test_a_notice_says_why_there_is_no_file(tmp_path, mechanism, options, cause):
    result = audit(mechanism, emit_lean=tmp_path / "theorem.lean", **options)
    assert any(cause in notice for notice in result.notices) and not list(tmp_path.iterdir())


def test_a_region_with_alternatives_about_n_is_proved_and_the_heading_names_each_verdict(tmp_path):
    specs = ["feasibility", "unanimity"]
    audit(lambda p: [], g=2, region="u % 2 == 1 or t > n", specs=specs, emit_lean=tmp_path / "a.lean")
    text = (tmp_path / "a.lean").read_text(encoding="utf-8")
    assert text.startswith("-- The function `table` below meets feasibility. It breaks unanimity.")
    assert not run_lean(text).errors


def test_one_file_is_about_one_mechanism(tmp_path):
    with pytest.raises(InputError, match="one mechanism"):
        compare(["majority", "quorum"], emit_lean=tmp_path / "theorem.lean")
