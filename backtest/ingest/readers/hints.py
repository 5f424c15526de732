"""The settings that settle what a file leaves open, and the error that asks for one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

from pydantic import AfterValidator

from backtest.clock import check_zone
from backtest.errors import InputError
from portfolio.settings import Settings

DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal["point", "comma"]
TimeZone = Annotated[str, AfterValidator(check_zone)]


class Hints(Settings):
    """A user's settings for reading a file. docs/data.md describes each."""

    timezone: TimeZone | None = None
    stamps: Literal["start", "end"] | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    time_column: str | None = None
    sheet: str | None = None
    issued: str | None = None
    period_minutes: Literal[5, 10, 15, 30, 60] | None = None
    readings: Literal["cumulative", "interval"] | None = None


class SettingNeededError(InputError):
    """A fault that a setting would mend. In `advice`, {} stands for that setting's name."""

    def __init__(self, fault: str, key: str = "", advice: str = "") -> None:
        super().__init__(f"{fault}\n{advice.replace('{}', key, 1)}")
        self.fault, self.key, self.advice = fault, key, advice

    def named(self, setting: str) -> InputError:
        """The error with the setting as the user writes it."""
        return InputError(str(SettingNeededError(self.fault, setting, self.advice)))


@contextmanager
def settings_named(spell: Callable[[str], str]) -> Iterator[None]:
    """Lets an error name a setting as the user writes it: as a study key, or as a flag."""
    try:
        yield
    except SettingNeededError as error:
        raise error.named(spell(error.key)) from None
