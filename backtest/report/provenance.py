"""The report's last section: what the result rests on."""

import json
from collections.abc import Container, Iterator, Mapping
from typing import Any

from backtest.report.text_tables import Listing

_MOST_ROWS = 100


def basis_listings(record: Mapping[str, Any]) -> Iterator[Listing]:
    inputs = [
        [
            entry["series"],
            entry.get("file", "from pandas"),
            entry.get("column") or "",
            entry.get("format") or "",
            _source(entry),
            entry["sha256"][:12],
        ]
        for entry in record["inputs"]
    ]
    if record["synthetic"]:
        inputs = [[name, file.replace("from pandas", "generated"), *rest] for name, file, *rest in inputs]
    gaps = [
        [gap["series"], _minute(gap["start"]), _minute(gap["end"]), str(gap["intervals"]), gap["fill"]]
        for gap in record["filled_gaps"]
    ]
    fallbacks = [
        [own.get("day") or own["contract"], own["reason"]]
        for own in (*record["hedge_fallbacks"], *record["fallbacks"])
    ]
    for title, headers, rows in (
        ("Data", ["Series", "File", "Column", "Format", "Source", "SHA-256"], inputs),
        ("Filled gaps", ["Series", "From", "Until", "Intervals", "Filled by"], gaps),
        ("Fallbacks, in one run or more", ["For", "Reason"], fallbacks),
    ):
        distinct = list(dict.fromkeys(map(tuple, rows)))
        if distinct:
            used = [n for n in range(len(headers)) if any(row[n] for row in distinct)]
            more = f": the first {_MOST_ROWS} of {len(distinct):,}, and run.json has all" * (
                len(distinct) > _MOST_ROWS
            )
            cells = {number: [row[n] for n in used] for number, row in enumerate(distinct[:_MOST_ROWS])}
            yield Listing(title + more, [headers[n] for n in used], [headers[n] for n in used], cells)


def study_keys(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The values that were run, and then each table of the study with its other keys."""
    varied = {"alpha": record["alphas"], **record["vary"]}
    return [("run with", _inline(varied)), *_tables("", record["study"], varied)]


def versions(record: Mapping[str, Any]) -> str:
    libraries = ", ".join(f"{name} {version}" for name, version in record["libraries"].items())
    return f"Computed by Wattfolio {record['version']}, with {libraries}."


def _tables(name: str, table: Mapping[str, Any], varied: Container[str]) -> Iterator[tuple[str, str]]:
    prefix = f"{name}." if name else ""
    table = {key: value for key, value in table.items() if prefix + key not in varied}
    inner = {key: value for key, value in table.items() if isinstance(value, dict)}
    if text := _inline({key: value for key, value in table.items() if key not in inner}):
        yield name or "study", text
    for key, value in inner.items():
        yield from _tables(prefix + key, value, varied)


def _inline(table: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in table.items()
        if value not in (None, [])
    )


def _source(entry: Mapping[str, Any]) -> str:
    source = entry.get("source")
    return "{publisher}, {area}, {licence}, fetched {fetched:.10}".format(**source) if source else ""


def _minute(moment: str) -> str:
    return moment[:16].replace("T", " ")
