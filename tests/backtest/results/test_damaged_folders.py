"""Whatever is damaged in a run folder, it gives a report or a clear refusal.

Every field of run.json takes one of the mutations, drawn with a seed. With WATTFOLIO_ALL_MUTATIONS set, it
takes all of them, which needs some six minutes.
"""

import hashlib
import json
import os
import random
import shutil
from copy import deepcopy

import pandas as pd
import pytest

import backtest
from backtest.report.page import page_html
from backtest.report.provenance import basis_listings, study_keys
from backtest.report.workbook import write_workbook
from tests.hydro import lake
from tests.support import BATTERY, WIND, random_market, study, times, wattfolio

DROP = object()
WRONG = [
    DROP,
    None,
    True,
    -1,
    0,
    2.5,
    99,
    1e308,
    10**400,
    float("nan"),
    "",
    "7",
    "x",
    "str",
    [],
    [[]],
    {},
    {"x": 1},
]
DRAWN = len(WRONG) + 3 if os.environ.get("WATTFOLIO_ALL_MUTATIONS") else 1
KINDS = ["backtest", "schedule", "sizing"]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Small runs, whose records have something in every list."""
    folder = tmp_path_factory.mktemp("runs")
    market = random_market(times("2024-04-01", "2024-06-02"))
    market.iloc[5, 0] = float("nan")
    assets = {"wind": WIND, "store": BATTERY}
    small = study(market, "2024-05-31", "2024-06-01", assets, {"series.price.fill": "previous"})
    vary = {"settlement.imbalance_factor": [1, 2]}
    grid = {
        "nodes": {"a": ["wind"], "b": ["store", "town"]},
        "lines": {"ab": {"ends": ["a", "b"], "limit_mw": 3, "susceptance": 1}},
    }
    sized = {"assets.store.max_mwh": [1, 5], "assets.town": {"kind": "load", "load_mw": 2}, "grid": grid}
    results = {
        "backtest": backtest.sweep(small.replace({"stress.dear.price_factor": 2}), [0.5], vary=vary),
        "schedule": backtest.schedule(small.replace({"assets.lake": lake()})),
        "sizing": backtest.size(small.replace(sized | {"sizing": {"objective": "renewable"}})),
    }
    source = dict.fromkeys(["publisher", "area", "licence", "fetched"], "x") | {
        "datasets": ["x"],
        "published": "end",
    }
    record = results["backtest"].record
    record["inputs"][0] |= {"file": "a.csv", "column": "a", "format": "table", "source": source}
    record["fallbacks"] = [{"alpha": 0.5, "day": "2024-05-31", "reason": "x"}]
    record["hedge_fallbacks"] = [{"alpha": 0.5, "contract": "2024-05", "reason": "x"}]
    for kind, result in results.items():
        result.save(folder / kind, report=False)
    return folder


@pytest.fixture
def run(folders, kind, tmp_path):
    return shutil.copytree(folders / kind, tmp_path / "run")


def places(value, path=()):
    """The path of each field, with only the first entry of a list."""
    children = (
        value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    )
    for key, child in children:
        yield (*path, key), child
        yield from places(child, (*path, key))


def mutations(value):
    if isinstance(value, list):
        return [*WRONG, value[:-1], value + value[-1:], value[::-1]]
    if isinstance(value, dict):
        return [*WRONG, value | {"x": 1}, {f"{key}x": inner for key, inner in value.items()}]
    return WRONG


def with_field(record, path, value):
    changed = node = deepcopy(record)
    for key in path[:-1]:
        node = node[key]
    if value is DROP:
        del node[path[-1]]
    else:
        node[path[-1]] = value
    return changed


def outcome(run, path):
    """Without the command, which would turn any failure of the report into a refusal."""
    try:
        result = backtest.load_result(run)
    except backtest.InputError as error:
        return "refused" if str(run) in str(error) and "\n" in str(error) else f"unclear: {error}"
    if path[0] == "study" and len(path) > 1 and path[1] != "name":  # only the last section reads these
        return "reported" if study_keys(result.record) and list(basis_listings(result.record)) else "empty"
    if path[0] not in ("cases", "tables"):
        write_workbook(result, run / "tables.xlsx")
    return "reported" if repr(result) and "</html>" in page_html(result) else "empty"


@pytest.mark.parametrize("kind", KINDS)
def test_any_field_of_the_record_may_be_damaged(run, kind, monkeypatch):
    monkeypatch.setattr("plotly.offline.get_plotlyjs", lambda: "")
    record, draws, outcomes = json.loads((run / "run.json").read_bytes()), random.Random(kind), {}
    for path, value in places(record):
        if path[0] == "study" and len(path) > 2 and kind != "backtest":
            continue
        choices = mutations(value)
        for wrong in draws.sample(choices, min(DRAWN, len(choices))):
            (run / "run.json").write_text(json.dumps(with_field(record, path, wrong)))
            try:
                outcomes[path, f"{wrong!r:.40}"] = outcome(run, path)
            except Exception as error:
                outcomes[path, f"{wrong!r:.40}"] = f"{error!r:.200}"
    assert {case: end for case, end in outcomes.items() if end not in ("refused", "reported")} == {}
    assert set(outcomes.values()) == {"refused", "reported"}


@pytest.mark.parametrize("kind", ["backtest"])
@pytest.mark.parametrize(
    ("path", "value", "says"),
    [
        (("cases", 1, "sets", "weekly_means", 2), [], "cases.1.sets: each row of weekly_means must have 6"),
        (("cases", 0, "sets", "weekly_means"), [[1, 2]], "must have 6 prices"),
        (("cases", 0, "tail_share"), "0.2", "cases.0.tail_share"),
        (("cases", 1), DROP, "vary makes 2 combinations, and cases has 1"),
        (("alphas",), [0.9], "alphas are not those of summary.csv"),
        (("tables", "summary.csv", "columns", "profit"), "str", '"profit" of summary.csv as text'),
        (("tables", "bids.parquet"), DROP, "bids.parquet is missing"),
    ],
)
def test_the_command_says_where_a_record_is_damaged(run, path, value, says):
    record = json.loads((run / "run.json").read_bytes())
    (run / "run.json").write_text(json.dumps(with_field(record, path, value)))
    done = wattfolio(f"report '{run}'")
    assert (done.exit_code, done.stdout) == (2, "")
    assert says in done.stderr
    assert not (run / "report.html").exists()


@pytest.mark.parametrize("kind", ["backtest"])
@pytest.mark.parametrize("content", [b"", b"[]", b"null", b'{"format": 1', b"\xff\xfe\x00", b"[" * 100_000])
def test_a_record_that_is_no_table_of_json(run, content):
    (run / "run.json").write_bytes(content)
    with pytest.raises(backtest.InputError, match=r"run\.json is damaged"):
        backtest.load_result(run)


def damaged_tables(file, draws):
    content = file.read_bytes()
    yield from (b"", content[: len(content) // 2])
    place = draws.randrange(len(content))
    yield content[:place] + b"\xff" * 8 + content[place + 8 :]
    table = pd.read_parquet(file) if file.suffix == ".parquet" else pd.read_csv(file)
    column = draws.choice(list(table))
    for changed in (table[:0], table.drop(columns=column), table.assign(**{column: "x"})):
        yield changed.to_parquet() if file.suffix == ".parquet" else changed.to_csv(index=False).encode()


@pytest.mark.parametrize("kind", KINDS)
def test_any_table_may_be_damaged_even_with_its_hash(run, kind):
    record, draws = json.loads((run / "run.json").read_bytes()), random.Random(kind)
    for name in record["tables"]:
        original = (run / name).read_bytes()
        for content in [content for content in damaged_tables(run / name, draws) if content != original]:
            (run / name).write_bytes(content)
            (run / "run.json").write_text(json.dumps(record))
            with pytest.raises(backtest.InputError, match=f"{name} has changed"):
                backtest.load_result(run)
            sha256 = hashlib.sha256(content).hexdigest()
            (run / "run.json").write_text(json.dumps(with_field(record, ("tables", name, "sha256"), sha256)))
            done = wattfolio(f"report '{run}'")
            assert (done.exit_code, "damaged" in done.stderr) in ((0, False), (2, True)), done.stderr
        (run / name).write_bytes(original)
