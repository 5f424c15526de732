"""A forecaster of each kind, as a user would write them."""

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor


class Latest:
    """The last known value, tilted by the local hour. It would drift if its calls shared one object."""

    def __init__(self):
        self.calls = 0

    def predict(self, series, intervals, history):
        self.calls += 1
        return history.series(series).iloc[-1] * tilt(intervals.hour) / self.calls


def tilt(hour):
    return 0.75 + 0.25 * np.sin(np.asarray(hour))


FORECASTERS = {
    "latest": Latest(),
    "trees": ExtraTreesRegressor(2, max_depth=4, max_features=3),  # unseeded, and led by the columns' order
}
