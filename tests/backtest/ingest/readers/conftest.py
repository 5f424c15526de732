import pandas as pd
import pytest

import backtest
from backtest.ingest.datafiles.conversion import convert_files
from backtest.ingest.datafiles.selection import select


class Read:
    """A file as `convert` gives it, in short forms."""

    def __init__(self, path, column=None, unit=None, **hints):
        self.frame, self.notes = convert_files(select(path, column, unit, hints), None)
        self.format = backtest.inspect(path, column=column, unit=unit, **hints).format
        self.titles = list(self.frame.columns[1:])
        self.start = f"{self.frame.index[0]:%Y-%m-%d %H:%M}"
        self.minutes = ((self.frame["end"] - self.frame.index) / pd.Timedelta(minutes=1)).tolist()
        self.unbroken = (self.frame["end"].iloc[:-1] == self.frame.index[1:]).all()

    def values(self, column=0):
        return [None if pd.isna(value) else value for value in self.frame[self.titles[column]]]

    def says(self, words):
        return any(words in note for note in self.notes)


@pytest.fixture
def read(tmp_path):
    """Reads text, lines or bytes from a file whose name says nothing about its format."""

    def read(content, **settings):
        text = "\n".join(content) + "\n" if isinstance(content, list) else content
        file = tmp_path / "data"
        file.write_bytes(text.encode() if isinstance(text, str) else text)
        return Read(file, **settings)

    return read


@pytest.fixture
def refused(read):
    def refused(content, message, **settings):
        with pytest.raises(backtest.InputError, match=f"(?s){message}"):
            read(content, **settings)

    return refused
