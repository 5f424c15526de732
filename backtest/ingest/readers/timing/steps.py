"""How long each row lasts, in a table that gives only the starts."""

from itertools import pairwise

import numpy as np

from backtest.clock import HOUR_S
from uncertainty.arrays import Ints

ROWS_AT_EDGE = 12
ROWS_BETWEEN = 48
"""So many rows in succession show a coarser step: at the table's start or end, and between finer rows."""

FINE_STEPS = 3
"""So many steps show a finer step beside a coarser one. One stray row makes two at most."""


def infer_steps_s(start_s: Ints) -> Ints:
    """The length of each of two or more sorted rows: the step of the rows around it.

    A row has the table's finest step, and whatever is left until the next row is a gap. Only a long
    stretch of evenly spaced rows has a coarser step, of an hour at most, as hourly prices do before
    quarter-hours begin.
    """
    distance_s = np.diff(start_s)
    step_s = np.full(len(start_s), distance_s.min())
    fine = np.flatnonzero(distance_s == step_s[0])
    # The rows on either side of a finest distance have that step. The stretches lie between them.
    firsts, stops = np.append(0, fine + 2), np.append(fine, len(start_s))
    needed = np.where((firsts == 0) | (stops == len(start_s)), ROWS_AT_EDGE, ROWS_BETWEEN)
    for stretch in np.flatnonzero(stops - firsts >= needed):
        rows = slice(firsts[stretch], stops[stretch])
        coarse_s = infer_steps_s(start_s[rows])
        room_s = np.append(distance_s, coarse_s[-1])[rows]
        if coarse_s.max() <= HOUR_S and np.mean(room_s == coarse_s) > 0.5:
            step_s[rows] = np.where(coarse_s <= room_s, coarse_s, step_s[rows])
            if rows.start and distance_s[rows.start - 1] == coarse_s[0]:  # the stretch's own first row
                step_s[rows.start - 1] = coarse_s[0]
    return step_s


def stray_row(start_s: Ints, step_s: Ints) -> int | None:
    """The first row that makes the step finer than the rows around bear out, as 10:30 does among hours."""
    distance_s = np.diff(start_s)
    firsts = np.flatnonzero(np.diff(step_s, prepend=0)).tolist()
    for first, stop in pairwise([*firsts, len(step_s)]):
        step, within_s = step_s[first], distance_s[first:stop]
        shown = np.flatnonzero(within_s == step)
        rivals = np.bincount(within_s[(within_s != step) & (within_s <= HOUR_S)], minlength=1).max()
        amid_coarser = step < step_s[max(first - 1, 0) : stop + 1].max()
        if len(shown) and (rivals > 2 * len(shown) or (amid_coarser and len(shown) < FINE_STEPS)):
            row = first + int(shown[0])
            return row if start_s[row + 1] % (15 * 60) == 0 and start_s[row] % HOUR_S else row + 1
    return None


def finest_of_day_s(step_s: Ints, day: Ints) -> Ints:
    """Each row's step as the finest of its day: an auction trades one product all day."""
    firsts = np.flatnonzero(np.diff(day, prepend=day[0] - 1))
    return np.repeat(np.minimum.reduceat(step_s, firsts), np.diff(firsts, append=len(day)))
