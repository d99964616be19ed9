"""Great Expectations' verdicts without it, since it takes seconds to load and longer to judge than a small test's work.

test_unattended.py checks that the two agree.
"""

from epiduck.sources.quality import outcome_of


def validate(name, checks, facts):
    failing = {check: facts.index[check.fails(facts[check.column])] for check in checks if check.column in facts}
    return [(outcome_of(check, facts.loc[rows]), list(rows)) for check, rows in failing.items()]
