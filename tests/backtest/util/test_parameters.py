"""The parameters that a run records of a user's object."""

import datetime
import enum
import functools
import hashlib
import json
import logging
import threading
from dataclasses import dataclass
from pathlib import PurePosixPath
from types import SimpleNamespace
from typing import NamedTuple
from urllib.parse import urlparse

import numpy as np
import pandas as pd
import pytest
from pydantic import BaseModel

from backtest.util.parameters import parameters_of


@dataclass(slots=True)
class AsDataclass:
    share: float
    _calls: int = 0


class AsModel(BaseModel):
    share: float


class AsTuple(NamedTuple):
    share: float


class AsAttributes:
    def __init__(self, share):
        self.share, self._calls = share, 0


class AsSlots:
    __slots__ = ("never_set", "share")

    def __init__(self, share):
        self.share = share


class WithOtherGetParams(AsAttributes):
    def get_params(self, day):
        raise AssertionError


class AsConstant:
    share = 0.2

    def __init__(self, share):
        pass


class Side(enum.IntEnum):
    SELL = 1


def recorded(value):
    parameters = parameters_of(SimpleNamespace(value=value))
    assert json.loads(json.dumps(parameters, allow_nan=False)) == parameters
    return parameters["value"]


@pytest.mark.parametrize(
    "kind", [AsDataclass, AsModel, AsTuple, AsAttributes, AsSlots, AsConstant, WithOtherGetParams]
)
def test_each_way_to_write_a_class_gives_its_public_fields(kind):
    assert parameters_of(kind(share=0.2)) == {"share": 0.2}
    assert recorded(kind(share=0.2)) == {"class": kind.__name__, "parameters": {"share": 0.2}}


def test_a_regressor_gives_its_settings_and_not_its_fit():
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline

    pipeline = make_pipeline(Ridge(alpha=3.0))
    before = parameters_of(pipeline)
    [[name, ridge]] = before["steps"]
    assert (name, ridge["class"], ridge["parameters"]["alpha"]) == ("ridge", "Ridge", 3.0)
    assert parameters_of(pipeline.fit([[0.0], [1.0]], [0.0, 1.0])) == before


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.float32(0.5), 0.5),
        (np.int64(3), 3),
        (float("nan"), "nan"),
        (-np.inf, "-inf"),
        (Side.SELL, "Side.SELL"),
        (datetime.date(2024, 6, 3), "2024-06-03"),
        (np.datetime64("2024-06-03"), "2024-06-03"),
        (pd.Period("2024-06"), "2024-06"),
        (PurePosixPath("a/b.csv"), "a/b.csv"),
        ({"b", "a", "c"}, ["a", "b", "c"]),
        ({(1, 2): None, 3: True}, {"[1, 2]": None, "3": True}),
        (np.eye(2), [[1, 0], [0, 1]]),
        (np.mean, "mean"),
        (np.exp, "exp"),
        (np, "numpy"),
        (AsTuple, "AsTuple"),
        (logging.getLogger("desk"), "desk"),
        (threading.Lock(), {"class": "lock", "parameters": {}}),
        (object(), {"class": "object", "parameters": {}}),
        (
            functools.partial(round, ndigits=2),
            {"class": "partial", "parameters": {"function": "round", "arguments": [], "ndigits": 2}},
        ),
        ({"api_key": "abc", "max_tokens": "8"}, {"api_key": "(hidden)", "max_tokens": "8"}),
    ],
)
def test_a_value_is_recorded_in_the_types_of_json(value, expected):
    assert recorded(value) == expected


def test_a_large_array_is_its_shape_and_hash():
    sha256 = hashlib.sha256(bytes(8 * 600)).hexdigest()
    assert recorded(np.zeros((200, 3))) == {"class": "ndarray", "shape": [200, 3], "sha256": sha256}


@pytest.mark.parametrize(
    "make",
    [
        lambda last: [*range(500), last],
        lambda last: dict.fromkeys([*range(500), -last]),
        lambda last: "x" * 5000 + str(last),
        lambda last: pd.Series([1.0, last], index=pd.date_range("2024", periods=2, tz="UTC")),
        lambda last: pd.Series(1.0, index=[0, last]),
        lambda last: pd.Index([0, last]),
        lambda last: pd.DataFrame({"a": [object(), [last]], "b": ["x", "y"]}),
        lambda last: pd.DataFrame({last: [1.0]}),
    ],
)
def test_a_summary_is_short_and_follows_the_content_alone(make):
    first, same, other = make(1), make(1), make(2)
    assert recorded(first) == recorded(same) != recorded(other)
    assert set(recorded(first)) == {"class", "shape", "sha256"}


def test_an_object_that_holds_itself_ends_at_its_class():
    strategy = AsAttributes(share=[])
    strategy.share.append(strategy)
    assert parameters_of(strategy) == {"share": [{"class": "AsAttributes"}]}


@pytest.mark.parametrize(
    "name", ["credentials", "auth", "Authorization", "securityToken", "X-API-Key", "APIKey", "dbPassword2"]
)
@pytest.mark.parametrize("value", ["pw", b"pw", ("bob", "pw"), {"bob": "pw"}, SimpleNamespace(word="pw")])
def test_whatever_has_the_name_of_a_credential_is_hidden(name, value):
    assert recorded({"headers": {name: value}}) == {"headers": {name: "(hidden)"}}


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("postgresql://bob:p@w/d@db/x", "postgresql://(hidden)@db/x"),
        ("https://abc@host/x", "https://(hidden)@host/x"),
        (
            "https://host/?securityToken=a&area=DK&sig=b",
            "https://host/?securityToken=(hidden)&area=DK&sig=(hidden)",
        ),
        ("Server=db;PWD={a;b};Port=1", "Server=db;PWD=(hidden);Port=1"),
        ("host=db password='a b' port=1", "host=db password=(hidden) port=1"),
        (urlparse("ftp://bob:pw@host/x"), "ftp://(hidden)@host/x"),
        ({"ftp://bob:pw@host": 1}, {"ftp://(hidden)@host": 1}),
        ([("Authorization", "Basic abc")], [["Authorization", "(hidden)"]]),
        ("Bearer abc", "Bearer (hidden)"),
        ({"password": 1234}, {"password": "(hidden)"}),
    ],
)
def test_credentials_are_taken_out_of_a_value(value, expected):
    assert recorded(value) == expected


def test_what_only_resembles_a_credential_stays():
    plain = {"author": "bob", "token_limit": 5, "auth": None, "key": "price", "low_pass": 0.5}
    plain["url"] = "https://host/a@b?area=DK"
    assert recorded(plain) == plain
