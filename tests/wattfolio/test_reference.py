"""Each public name says what it takes and gives, and shows it in an example that runs."""

import dataclasses
import doctest
import inspect
import re
import tomllib
from operator import attrgetter

import pytest

import backtest
import portfolio
import uncertainty
import wattfolio
from tests.support import ROOT

PACKAGES = (backtest, portfolio, uncertainty)
PINNED_CALLS = tomllib.loads((ROOT / "tests/release/interface.toml").read_text(encoding="utf-8"))["calls"]
METHODS = [name.partition(".")[2] for name in PINNED_CALLS if name.count(".") == 2]
NAMES = [name for package in PACKAGES for name in package.__all__]


def section(docstring, *titles):
    """The text under a heading in the style of numpydoc."""
    parts = re.split(r"^(\w[\w ]*)\n-+\n", docstring, flags=re.MULTILINE)
    return "".join(text for title, text in zip(parts[1::2], parts[2::2], strict=True) if title in titles)


def parameters_of(public):
    if inspect.isclass(public) and issubclass(public, Exception):
        return []
    if hasattr(public, "model_fields"):
        return list(public.model_fields)
    if dataclasses.is_dataclass(public):
        return [field.name for field in dataclasses.fields(public)]
    if getattr(public, "_is_protocol", False):
        return []
    return [name for name in inspect.signature(public).parameters if name != "self"]


def test_one_import_has_every_public_name():
    assert wattfolio.__all__ == sorted(NAMES)
    for package in PACKAGES:
        for name in package.__all__:
            assert getattr(wattfolio, name) is getattr(package, name)
    assert not hasattr(wattfolio, "Fleet")


@pytest.mark.parametrize("name", [*NAMES, *METHODS])
def test_it_documents_its_parameters_and_its_result(name):
    public = attrgetter(name)(wattfolio)
    docstring = inspect.cleandoc(public.__doc__ or "") + "\n"
    entries = re.findall(
        r"^\*{0,2}(\w[\w, ]*?)(?: :.*)?$", section(docstring, "Parameters", "Attributes"), re.M
    )
    documented = {word for entry in entries for word in entry.split(", ")}
    assert docstring.strip()
    assert set(parameters_of(public)) - documented == set()
    if not inspect.isclass(public) and inspect.signature(public).return_annotation is not None:
        assert section(docstring, "Returns").strip()


@pytest.mark.parametrize("name", NAMES)
def test_its_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    public, report = getattr(wattfolio, name), []
    assert ">>>" in section(inspect.cleandoc(public.__doc__), "Examples")
    for example in doctest.DocTestFinder().find(public, name, globs={}):
        runner.run(example, out=report.append)
    assert not runner.failures, "".join(report)
