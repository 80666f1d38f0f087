"""The signs that something which is not a good became one, or that a row which is not an agent was counted.

Nearly every misreading ends in one of those two ways, whatever the format, so `check` looks at the
result of every reading. Where only one meaning is plausible, it mends the draft and leaves a notice.
Otherwise it refuses the file, and names the options. `--keep` overrules it for one name or label.
"""

from auditor.ballots.draft import Draft
from auditor.ballots.signs import goods, rows


def check(draft: Draft) -> None:
    """Mend or refuse a draft."""
    rows.drop_summaries(draft)
    rows.note_counts_in_order(draft)
    goods.check(draft)
