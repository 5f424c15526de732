"""Checks many random studies on all cores: `python -m tests.invariants --studies 2000`.

`--seed N` checks that one study, and prints its keys and each traceback.
"""

import argparse
import pprint
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from tests.invariants.checks import INVARIANTS, check, failures
from tests.invariants.studies import random_study


def explain(seed, invariants):
    pprint.pp(random_study(seed).table, width=110, compact=True)
    found = list(check(seed, invariants))
    for name, error in found:
        print(f"\n{name}:\n{''.join(traceback.format_exception(error))}")
    return bool(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=2000, help="how many")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seed", type=int, help="explain this study alone")
    parser.add_argument("--only", default="", help="a part of the name of the invariants to check")
    parser.add_argument("--jobs", type=int, help="how many processes")
    flags = parser.parse_args()
    invariants = [invariant for invariant in INVARIANTS if flags.only in invariant.__name__]
    if not invariants:
        parser.error(f"--only fits none of: {', '.join(invariant.__name__ for invariant in INVARIANTS)}")
    if flags.seed is not None:
        return explain(flags.seed, invariants)
    seeds, failed = range(flags.first, flags.first + flags.studies), 0
    with ProcessPoolExecutor(flags.jobs, get_context("spawn")) as pool:
        for done, lines in enumerate(pool.map(partial(failures, invariants=invariants), seeds), 1):
            failed += bool(lines)
            for line in lines:
                print(line, flush=True)
            if done % 100 == 0 and done < len(seeds):
                print(f"{done} of {len(seeds)} studies", file=sys.stderr, flush=True)
    print(f"{len(seeds) - failed} passed, {failed} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
