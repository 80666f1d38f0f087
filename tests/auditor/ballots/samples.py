"""One small election, in every form that the readers take."""

EXPECTED = [("Art", "Music", "Café"), ("Music", "Art"), ("Café", "Art", "Music"), ("Music",), ("Art", "Café")]

NAMES = """Timestamp,Student ID,1st choice,2nd choice,3rd choice
2024-01-05 10:00,a,Art,Music,Café
2024-01-05 10:01,b,Music,Art,
2024-01-05 10:02,c,Café,Art,Music
2024-01-05 10:03,d,Music,,
2024-01-05 10:04,e,Art,Café,
"""
RANKS = "id,Art,Café,Music\n1,1,3,2\n2,2,,1\n3,2,1,3\n4,,,1\n5,1,2,\n"
LISTS = "id,Ranking\n1,Art > Music > Café\n2,Music > Art\n3,Café > Art > Music\n4,Music\n5,Art > Café\n"
LINES = "1: Art > Music > Café\nMusic > Art\n1: Café > Art > Music\nMusic\n1: Art > Café\n"
PREFLIB = """# DATA TYPE: soi
# NUMBER ALTERNATIVES: 3
# NUMBER VOTERS: 5
# NUMBER UNIQUE ORDERS: 5
# ALTERNATIVE NAME 1: Art
# ALTERNATIVE NAME 2: Café
# ALTERNATIVE NAME 3: Music
1: 1,3,2
1: 3,1
1: 2,1,3
1: 3
1: 1,2
"""
OLD_PREFLIB = "3\n1,Art \n2,Café \n3,Music \n5,5,5\n1,1,3,2\n1,3,1\n1,2,1,3\n1,3\n1,1,2\n"
JSON = """{"schema": 1, "goods": ["Art", "Café", "Music"], "profile": [
{"ranking": [1, 3, 2], "count": 1}, {"ranking": [3, 1]}, [2, 1, 3], [3], [1, 2]]}
"""
FILES = {
    "names.csv": NAMES,
    "ranks.csv": RANKS,
    "lists.csv": LISTS,
    "lines.txt": LINES,
    "new.soi": PREFLIB,
    "old.soi": OLD_PREFLIB,
    "profile.json": JSON,
}


def named(ballots):
    return [tuple(ballots.names[j - 1] for j in ranking) for ranking in ballots.profile.rankings()]
