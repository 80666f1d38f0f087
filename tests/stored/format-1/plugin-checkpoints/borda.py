from pref_voting.scoring_methods import borda

from auditor import from_voting_rule

rule = from_voting_rule(borda)
