import pytest
from preflibtools.instances import OrdinalInstance, sanity

from auditor import InputError, Profile, audit, read_ballots, write_preflib
from tests.auditor.ballots.samples import EXPECTED, PREFLIB, named


def test_plain_lists():
    assert named(read_ballots(EXPECTED)) == EXPECTED
    assert named(read_ballots({(2, 1): 2, (): 1}, names=["a", "b", "c"])) == [("b", "a"), ("b", "a"), ()]
    assert read_ballots([[3, (1, 2)]]).profile.runs == (((3,), 1),)


@pytest.mark.parametrize(
    "ballots", [[[0, 1]], ["AB"], [{1, 2}], [[1, "A"]], [[1.0]], [], [[]], 7, {(1,): -1}]
)
def test_plain_lists_that_are_not_rankings(ballots):
    with pytest.raises(InputError):
        read_ballots(ballots)


def test_a_preflibtools_instance():
    instance = OrdinalInstance()
    instance.parse_str(PREFLIB, "soi")
    assert named(read_ballots(instance)) == EXPECTED


@pytest.mark.slow
def test_pref_voting_profiles():
    from pref_voting.profiles import Profile as Strict
    from pref_voting.profiles_with_ties import ProfileWithTies

    strict = Strict([[2, 0, 1], [0, 1, 2]], rcounts=[2, 1], cmap=dict(enumerate("abc")))
    assert named(read_ballots(strict)) == [tuple("cab"), tuple("cab"), tuple("abc")]
    tied = ProfileWithTies([{"b": 1, "a": 2, "c": 2}, {"c": 5, "a": 3}], candidates=list("abcd"))
    assert (named(read_ballots(tied)), read_ballots(tied).g) == ([("b",), ("a", "c")], 4)


def test_preflibtools_reads_an_exported_witness(tmp_path):
    result = audit("greedy", g=3, n=3, t=2, u=3, specs=["strategyproofness"], engine="exhaustive")
    write_preflib(result, tmp_path / "witness.soc")
    instance = OrdinalInstance(str(tmp_path / "witness.soc"))
    assert sanity.metadata(instance) == sanity.orders(instance) == []
    assert read_ballots(instance).profile.counts() == result["strategyproofness"].witness.profile.counts()


def test_an_export_keeps_blanks_repeats_and_awkward_names(tmp_path):
    ballots = read_ballots(Profile.of([(2,), (), (2,), (1, 2)]), names=["a:\nb", "# c"])
    write_preflib(ballots, tmp_path / "a.soi")
    for source in (tmp_path / "a.soi", OrdinalInstance(str(tmp_path / "a.soi"))):
        again = read_ballots(source)
        assert (again.names, again.profile.counts()) == (("a: b", "# c"), ballots.profile.counts())
    with pytest.raises(InputError, match=r"write a\.soi"):
        write_preflib(ballots, tmp_path / "a.soc")
