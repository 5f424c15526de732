"""Every case. A module's `cases()` yields those of its topic."""

from tests.golden.cases import commands, hydro, library, planning, refusals, seeded, trading


def all_cases(studies):
    topics = (commands, trading, hydro, planning, library, refusals)
    cases = [case for topic in topics for case in topic.cases()] + list(seeded.cases(studies))
    assert len({case.name for case in cases}) == len(cases), "two cases share a name"
    return cases
