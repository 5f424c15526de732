"""Waits, failures, the cache and the token."""

import logging
import subprocess
import sys
import time
import traceback
from email.utils import formatdate
from itertools import chain, repeat

import pandas as pd
import pytest

import backtest
from tests import services
from tests.files import acknowledgement, document, period, price_series
from tests.services import DROP, TOKEN

DAY = "entsoe", "AT", "2024-06-03", "2024-06-03", "price"
YEAR = "entsoe", "AT", "2023-01", "2023-12", "price"


def first(*replies):
    """These replies, and then ENTSO-E's own. None stands for one of those."""
    queue = chain(replies, repeat(None))
    return lambda *request: next(queue) or services.entsoe(*request)


def test_a_429_waits_as_long_as_it_asks_and_says_so(fetch, waits, said):
    assert len(fetch(*DAY, first((429, "", {"Retry-After": "205"})))) == 24
    assert waits == [205]
    assert said == ["ENTSO-E has had too many requests (429). Waiting 205 s before try 2 of 5."]


def test_retry_after_may_be_a_date(fetch, waits):
    fetch(*DAY, first((429, "", {"Retry-After": formatdate(time.time() + 600, usegmt=True)})))
    assert waits == [pytest.approx(600, abs=60)]


@pytest.mark.parametrize(
    ("headers", "tries"), [({"Retry-After": "1"}, 5), ({}, 5), ({"Retry-After": "86400"}, 1)]
)
def test_a_429_for_ever_gives_up_and_leaves_an_earlier_file(fetch, server, out, headers, tries):
    out.parent.mkdir()
    out.write_text("time,end,earlier")
    with pytest.raises(backtest.DownloadError, match="too many requests"):
        fetch(*YEAR, first(None, *[(429, "", headers)] * 99))
    assert len(server.asked) == 1 + tries
    assert [file.read_text() for file in out.parent.iterdir()] == ["time,end,earlier"]


def test_passing_failures_are_tried_again(fetch, waits):
    cut_short = 200, "<Publi", {"Content-Length": "999"}
    assert len(fetch(*DAY, first((503, ""), DROP, cut_short))) == 24
    assert waits == [2, 4, 8]


def test_requests_keep_the_services_pace(fetch, waits, said):
    fetch("energy-charts", "DE-LU", "2024-06-03", "2024-06-03", "forecast")
    assert len(waits) == 1
    assert any("allows 2 requests in 60 s" in line for line in said)


@pytest.mark.parametrize(
    "answer",
    [
        lambda _, query: (401, f"No such token: {query}"),
        lambda _, query: (500, f"Error in {query}", {"X-Echo": query["securityToken"]}),
        lambda _, query: (404, f"Nothing at {query}"),
        lambda _, query: (400, acknowledgement(f"Bad: {query['securityToken']}")),
        lambda _, query: (400, acknowledgement("x" * 290 + query["securityToken"])),
        lambda _, query: (200, acknowledgement(f"No matching data found for {query['securityToken']}")),
        lambda *_: DROP,
    ],
)
def test_the_token_shows_nowhere(fetch, server, said, caplog, tmp_path, answer):
    caplog.set_level(logging.DEBUG)
    with pytest.raises((backtest.InputError, backtest.DownloadError)) as caught:
        fetch(*DAY, answer)
    shown = "".join([*traceback.format_exception(caught.value), caplog.text, *said])
    assert server.asked[0][1]["securityToken"] == TOKEN
    assert caplog.records
    assert "s3cret" not in shown
    assert (caught.value.__cause__, caught.value.__context__) == (None, None)
    assert not any(b"s3cret" in file.read_bytes() for file in tmp_path.rglob("*.*"))


def test_a_broken_download_goes_on_where_it_stopped(fetch, server):
    with pytest.raises(backtest.DownloadError, match="goes on from there"):
        fetch(*YEAR, first(*[None] * 6, *[(500, "")] * 5))
    done = server.asked[:6]
    server.asked.clear()
    resumed = fetch(*YEAR)
    assert not any(request in done for request in server.asked)
    pd.testing.assert_frame_equal(resumed, fetch(*YEAR, refresh=True))


@pytest.mark.parametrize(("fetched", "again"), [("2024-06-10", True), ("2024-12-01", False)])
def test_a_reply_is_kept_for_good_only_once_revisions_are_over(fetch, server, monkeypatch, fetched, again):
    with monkeypatch.context() as earlier:
        earlier.setattr(time, "time", pd.Timestamp(fetched, tz="UTC").timestamp)
        fetch(*DAY)
    source = fetch(*DAY).attrs["sources"]["price"]
    assert (len(server.asked), source["fetched"].startswith(fetched)) == (1 + again, not again)


def test_a_reply_with_gaps_is_not_kept_for_good(fetch, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr(time, "time", pd.Timestamp("2024-12-01", tz="UTC").timestamp)
        two_hours = period("2024-06-03T00:00Z", "2024-06-03T02:00Z", {1: 5})
        assert len(fetch(*DAY, lambda *_: (200, document(price_series(two_hours))))) == 2
    assert len(fetch(*DAY)) == 24


def test_a_quota_header_is_no_wait_unless_the_quota_is_spent(fetch, waits):
    fetch(*DAY, first((503, "", {"X-RateLimit-Reset": "2099-01-01 00:00:00+00:00"})))
    assert waits == [2]


def test_a_download_never_takes_the_place_of_a_study(fetch, server, tmp_path):
    with pytest.raises(backtest.InputError, match="would hold CSV"):
        fetch(*DAY, out=tmp_path / "study.toml")
    assert server.asked == []


def test_nothing_is_asked_for_beyond_tomorrow(fetch, server):
    with pytest.raises(backtest.InputError, match="has no price data"):
        fetch("entsoe", "AT", "2142-01", "2142-12", "price")
    assert server.asked == []


def test_a_damaged_cache_is_passed_over(fetch, tmp_path):
    whole = fetch(*DAY)
    for file in (tmp_path / "cache").rglob("*.gz"):
        file.write_bytes(file.read_bytes()[:50])
    pd.testing.assert_frame_equal(fetch(*DAY), whole)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("energinet", "DK3", "2024-01", "2024-01"), 'no zone "DK3".*DK1'),
        (("elia", "BE", "2024-01", "2024-01", "price"), 'no series "price". Ask energy-charts or'),
        (("elia", "BE", "2024-02", "2024-01"), "before it begins"),
        (("elia", "BE", "January", "2024-01"), "neither a day nor a month"),
        (DAY, "no ENTSOE_TOKEN"),
    ],
)
def test_bad_input_is_refused_before_any_request(fetch, server, monkeypatch, arguments, message):
    monkeypatch.delenv("ENTSOE_TOKEN")
    with pytest.raises(backtest.InputError, match=message):
        fetch(*arguments)
    assert server.asked == []


def test_the_command_ends_with_lines_for_a_study(server, tmp_path):
    def run():
        flags = (
            "--zone DK1 --from 2024-06 --to 2024-06 --series price,output --out a.csv --cache c --url "
            f"{server.url}"
        )
        command = [sys.executable, "-m", "backtest", "fetch", "energinet", "--refresh", *flags.split()]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    server.answer = services.energinet
    done = run()
    assert (done.returncode, done.stderr) == (0, "")
    assert 'solar = { file = "a.csv", column = "solar" }' in done.stdout
    server.answer = lambda *_: (400, "Invalid filter")
    failed = run()
    assert (failed.returncode, "Traceback" in failed.stderr, "Invalid filter" in failed.stderr) == (
        1,
        False,
        True,
    )
