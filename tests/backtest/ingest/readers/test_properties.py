"""A series in a random dialect reads back equal, and a damaged file never gives a traceback."""

import csv
import gzip
import io
import json
from contextlib import suppress

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import backtest
from backtest.ingest.datafiles.tidy import tidy_frame
from backtest.ingest.readers.detect import read_content
from backtest.ingest.readers.hints import Hints
from tests.files import document, period, price_series, workbook, zipped

DATES = {
    "%Y-%m-%d": None,
    "%d.%m.%Y": None,
    "%d.%m.%y": None,
    "%b %d, %Y": None,
    "%d/%m/%Y": "day-first",
    "%m/%d/%Y": "month-first",
}
UNITS = {"MW": 1, "kW": 1000, "MWh": 1, "kWh": 1000, "EUR/MWh": 1, "ct/kWh": 0.1}


@st.composite
def series(draw):
    """Whole local days, most of them around a change of the clocks."""
    zone = draw(
        st.sampled_from(["Europe/Vienna", "Europe/London", "America/New_York", "Australia/Adelaide", "UTC"])
    )
    first = pd.Timestamp(
        draw(st.sampled_from(["2024-03-30", "2024-10-26", "2024-11-02", "2024-04-06", "2024-12-31"]))
    )
    step = pd.Timedelta(minutes=draw(st.sampled_from([15, 30, 60])))
    index = pd.date_range(first, first + pd.Timedelta(days=3), freq=step, tz=zone, inclusive="left")
    random = np.random.default_rng(draw(st.integers(0, 99)))
    values = random.integers(-400_000, 400_000, len(index)) / 100
    values[random.choice(np.flatnonzero((index.hour > 0) & (index.hour < 23)), 3)] = np.nan
    return pd.Series(values, index), step


def time_cells(draw, index, step):
    """The header and the cells of the time, and the settings that they need."""
    date = draw(st.sampled_from(sorted(DATES)))
    clock = draw(st.sampled_from(["%H:%M", "%H:%M:%S", "%I:%M %p"]))
    hints = {"timezone": str(index.tz), "dates": DATES[date]}
    start, end = (moments.strftime(f"{date} {clock}") for moments in (index, index + step))
    counted = (index - index.normalize()) // step + 1
    header, columns, more = draw(
        st.sampled_from(
            [
                (["Time"], [start], {}),
                (["Zeitpunkt"], [end], {"stamps": "end"}),
                (["From", "To"], [start, end], {}),
                (["Delivery"], [start + " - " + end], {}),
                (["Date", "Time"], [index.strftime(date), index.strftime(clock)], {}),
                (["Date", "Period"], [index.strftime(date), counted.astype(str)], {}),
                (["time"], [index.map(pd.Timestamp.isoformat)], {"timezone": None}),
                (["time (UTC)"], [index.tz_convert("UTC").strftime(f"{date} {clock}")], {"timezone": None}),
            ]
        )
    )
    return header, columns, hints | more


@st.composite
def dialects(draw):
    values, step = draw(series())
    header, columns, hints = time_cells(draw, values.index, step)
    unit = draw(st.sampled_from(sorted(UNITS)))
    hours = step / pd.Timedelta(hours=1) if unit in ("MWh", "kWh") else 1
    marks = str.maketrans(
        dict(
            zip(
                ".,",
                draw(st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")])),
                strict=True,
            )
        )
    )
    empty = draw(st.sampled_from(["", "-", "n/e", "N/A"]))
    numbers = [empty if np.isnan(v) else f"{v * UNITS[unit] * hours:,.4f}".translate(marks) for v in values]
    rows = list(zip(*columns, numbers, strict=True))[:: draw(st.sampled_from([1, -1]))]
    for place in draw(st.lists(st.integers(0, len(rows)), max_size=2)):
        rows.insert(place, ())
    case = draw(st.sampled_from([str, str.upper, str.lower]))
    title = draw(st.sampled_from([[], [["Größe der Anlage"]], [["Export", "01.01.2025"], []]]))
    rows = [*title, [*map(case, header), case(f"Wert [{unit}]")], *rows]
    if draw(st.integers(0, 5)) == 0:
        return workbook(data=rows), hints, values, step
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=draw(st.sampled_from(",;\t")),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        lineterminator=draw(st.sampled_from(["\n", "\r\n"])),
    ).writerows(rows)
    return (
        text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))),
        hints,
        values,
        step,
    )


@settings(max_examples=200)
@given(dialects())
def test_a_series_in_any_dialect_reads_back_equal(dialect):
    content, hints, values, step = dialect
    frame = tidy_frame(read_content(content, "it", Hints(**hints)).raw_series)
    assert frame.index.tolist() == values.index.tolist()
    assert (frame["end"] - frame.index == step).all()
    np.testing.assert_allclose(frame.iloc[:, 1], values, rtol=1e-12)


@settings(max_examples=100)
@given(dialects(), st.sampled_from(["timezone", "dates"]))
def test_without_a_setting_a_series_is_read_right_or_refused(dialect, dropped):
    content, hints, values, _ = dialect
    try:
        outcome = tidy_frame(
            read_content(content, "it", Hints(**hints | {dropped: None})).raw_series
        ).index.tolist()
    except backtest.InputError as error:
        outcome = str(error).splitlines()[1][: len(f"Set {dropped}")]
    assert outcome in (values.index.tolist(), f"Set {dropped}")


XML = document(
    price_series(period("2024-06-02T22:00Z", "2024-06-03T22:00Z", {1: 50, 4: 60.5, 22: 40}), sequence=1)
)
RECORDS = [
    {"start_timestamp": s, "end_timestamp": s + 900_000, "marketprice": 1.5}
    for s in (1717372800000, 1717373700000)
]
OTHERS = [
    XML.encode(),
    zipped(a=XML),
    gzip.compress(XML.encode(), mtime=0),
    json.dumps({"data": RECORDS}).encode(),
    json.dumps(
        {"unix_seconds": [1717372800, 1717376400], "production_types": [{"name": "a", "data": [1, 2]}]}
    ).encode(),
    pd.DataFrame(RECORDS).to_parquet(),
    b"Day;"
    + ";".join(map(str, range(1, 25))).encode()
    + b"\n01.06.2024"
    + b";1,5" * 24
    + b"\n02.06.2024"
    + b";2" * 24,
]
SPLINTERS = [
    b"",
    b"\n",
    b'"',
    b";",
    b",",
    b"0",
    b"99",
    b"-",
    b"\xff",
    b"\x00",
    b"<",
    b"[",
    b"1e999",
    b"null",
    b" ",
]


@settings(max_examples=300)
@given(
    st.one_of(dialects().map(lambda dialect: dialect[0]), st.sampled_from(OTHERS)),
    st.lists(
        st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 3, 40, 10**6]), st.sampled_from(SPLINTERS)),
        min_size=1,
        max_size=3,
    ),
)
def test_a_damaged_file_is_read_or_refused_in_plain_words(content, wounds):
    for where, length, splinter in wounds:
        at = int(where**2 * len(content))
        content = content[:at] + splinter + content[at + length :]
    with suppress(backtest.InputError):
        for raw in read_content(content, "it", Hints(timezone="Europe/Vienna", dates="day-first")).raw_series:
            assert (raw.start_s < raw.end_s).all()
            assert (raw.end_s[:-1] <= raw.start_s[1:]).all()
            assert not np.isinf(raw.values).any()
