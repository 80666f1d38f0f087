"""One module for each part of the paper (Fish, Gonczarowski and Hart, arXiv 2402.11370, June 2025).

The constants here are its printed figures: they are the claims under test, never the answers.
"""
