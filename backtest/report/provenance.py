"""The report's last section: what the result rests on."""

import json
from collections.abc import Container, Iterator, Mapping
from typing import Any

from backtest.report.text_tables import Listing

_MAX_ROWS = 100
_MAX_PARAMETER_CHARACTERS = 600


def basis_listings(record: Mapping[str, Any]) -> Iterator[Listing]:
    """The tables of a run's inputs, strategies, forecasters, plugins, filled gaps and fallbacks, if any."""
    inputs = [_input_row(entry, record["synthetic"]) for entry in record["inputs"]]
    yield from _listing("Data", ["Series", "File", "Column", "Format", "Source", "SHA-256"], inputs)
    strategies = list(map(_strategy_row, record.get("strategies", [])))
    yield from _listing("Strategies", ["Name", "Class", "Parameters"], strategies)
    forecasters = [
        _forecaster_row(series, entry)
        for case in record.get("cases", [])
        for series, entry in case.get("forecasters", {}).items()
    ]
    yield from _listing("Forecasters", ["Series", "Name", "Class", "Refit days", "Parameters"], forecasters)
    plugins = [[entry["file"], entry["role"], entry["sha256"][:12]] for entry in record.get("plugins", [])]
    yield from _listing("Plugins", ["File", "Role", "SHA-256"], plugins)
    gaps = [
        [gap["series"], _minute(gap["start"]), _minute(gap["end"]), str(gap["intervals"]), gap["fill"]]
        for gap in record["filled_gaps"]
    ]
    yield from _listing("Filled gaps", ["Series", "From", "Until", "Intervals", "Filled by"], gaps)
    fallbacks = [*record["hedge_fallbacks"], *record["fallbacks"]]
    reasons = [[fallback.get("day") or fallback["contract"], fallback["reason"]] for fallback in fallbacks]
    yield from _listing("Fallbacks, in one run or more", ["For", "Reason"], reasons)


def study_keys(record: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The values that were run, and then each table of the study with its other keys."""
    varied = {"alpha": record["alphas"], **record["vary"]}
    return [("run with", _inline(varied)), *_tables("", record["study"], varied)]


def versions(record: Mapping[str, Any]) -> str:
    libraries = ", ".join(f"{name} {version}" for name, version in record["libraries"].items())
    return f"Computed by Wattfolio {record['version']}, with {libraries}."


def _tables(name: str, table: Mapping[str, Any], varied: Container[str]) -> Iterator[tuple[str, str]]:
    """The dotted name and the keys of a table and of each table within it, but for the `varied` keys."""
    prefix = f"{name}." if name else ""
    table = {key: value for key, value in table.items() if prefix + key not in varied}
    inner = {key: value for key, value in table.items() if isinstance(value, dict)}
    if text := _inline({key: value for key, value in table.items() if key not in inner}):
        yield name or "study", text
    for key, value in inner.items():
        yield from _tables(prefix + key, value, varied)


def _inline(table: Mapping[str, Any]) -> str:
    """The keys that are set, on one line: `weeks = 12, clusters = 3`."""
    return ", ".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in table.items()
        if value not in (None, [])
    )


def _listing(title: str, headers: list[str], rows: list[list[str]]) -> Iterator[Listing]:
    """A table of the distinct rows without its empty columns, or nothing if there are no rows."""
    distinct = list(dict.fromkeys(map(tuple, rows)))
    if len(distinct) > _MAX_ROWS:
        title += f": the first {_MAX_ROWS} of {len(distinct):,}, and run.json has all"
    if distinct:
        used = [n for n in range(len(headers)) if any(row[n] for row in distinct)]
        cells = {number: [row[n] for n in used] for number, row in enumerate(distinct[:_MAX_ROWS])}
        yield Listing(title, [headers[n] for n in used], [headers[n] for n in used], cells)


def _input_row(entry: Mapping[str, Any], is_synthetic: bool) -> list[str]:
    file, source = entry.get("file", "from pandas"), entry.get("source")
    if is_synthetic:
        file = file.replace("from pandas", "generated")
    credit = "{publisher}, {area}, {licence}, fetched {fetched:.10}".format(**source) if source else ""
    column, file_format = entry.get("column") or "", entry.get("format") or ""
    return [entry["series"], file, column, file_format, credit, entry["sha256"][:12]]


def _strategy_row(entry: Mapping[str, Any]) -> list[str]:
    return [entry["name"] or "", entry["class"] or "the study's methods", _parameters(entry)]


def _forecaster_row(series: str, entry: Mapping[str, Any]) -> list[str]:
    return [series, entry["name"], entry["class"], str(entry["refit_days"] or ""), _parameters(entry)]


def _parameters(entry: Mapping[str, Any]) -> str:
    parameters = ", ".join(
        f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in entry["parameters"].items()
    )
    if len(parameters) > _MAX_PARAMETER_CHARACTERS:
        parameters = f"{parameters[:_MAX_PARAMETER_CHARACTERS]}… (run.json has all)"
    return parameters


def _minute(moment: str) -> str:
    return moment[:16].replace("T", " ")
