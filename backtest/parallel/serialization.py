"""A call as it travels to another process, with all that it needs, and what that process does with it."""

import hashlib
import pickle
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from backtest.errors import InputError, RunError
from backtest.parallel.fingerprint import versions
from backtest.parallel.pickling import dumps
from backtest.parallel.threads import one_thread

Tick = Callable[[int], None]
"""Is called while a task runs, with the steps that are done since the last call."""

_ONE_AT_A_TIME = threading.Lock()
"""Pyomo and a live solver are not made for threads, which a Dask worker may have."""
_last_subject: dict[str, Any] = {}
"""The subject that this worker unpickled last, under its hash."""


class Call(NamedTuple):
    """A deferred call of `work(subject, *arguments, tick)`.

    Calls in a row often share a subject, which is then pickled only once.
    """

    work: Callable[..., Any]
    subject: Any
    arguments: tuple[Any, ...] = ()

    def __call__(self, tick: Tick = lambda _: None) -> Any:
        return self.work(self.subject, *self.arguments, tick)


def packed(calls: Iterable[Call], needed: Mapping[str, str]) -> Iterator[tuple[Any, ...]]:
    """The arguments of `work_on` for each call. `needed` has the versions that a worker must have."""
    last, subject = None, b""
    for call in calls:
        if call.subject is not last:
            last, subject = call.subject, _pickled(call.subject)
        yield dict(needed), subject, _pickled(call._replace(subject=None))


def work_on(needed: dict[str, str], subject: bytes, call: bytes) -> bytes:
    """Runs a pickled call in a worker, and returns the pickled pair of its result and its error.

    An error of the task comes back as a value, so any that is raised is the worker's.
    """
    with _ONE_AT_A_TIME, one_thread():
        try:
            _check_versions(needed)
            task = pickle.loads(call)._replace(subject=_subject(subject))
            return _pickled((task(), None))
        except ModuleNotFoundError as error:
            return _pickled((None, _lacking(error)))
        except Exception as error:
            if not isinstance(error, InputError | RunError):
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
            return _pickled((None, error))


def unpacked(reply: bytes) -> Any:
    """The result in a reply of `work_on`. An error in it is raised."""
    result, error = pickle.loads(reply)
    if error is not None:
        raise error
    return result


def _pickled(value: object) -> bytes:
    try:
        return dumps(value)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"A strategy or an asset cannot be sent to another process: {error}.\n"
            "Keep files, locks and connections out of it, or run in one process."
        ) from None


def _subject(content: bytes) -> Any:
    if (key := hashlib.sha256(content).hexdigest()) not in _last_subject:
        _last_subject.clear()
        try:
            _last_subject[key] = pickle.loads(content)
        except ImportError as error:
            raise _lacking(error) from None
    return _last_subject[key]


def _lacking(error: ImportError) -> InputError:
    return InputError(
        f"A worker lacks the code of your strategy or asset: {error}.\nInstall it on every worker. "
        "A module beside a plugin travels with it if it is imported at the top, and not within a function."
    )


def _check_versions(needed: dict[str, str]) -> None:
    here = versions(needed.keys() - {"Python", "Wattfolio"})
    mismatches = [f"{name} {here[name]}, not {needed[name]}" for name in needed if here[name] != needed[name]]
    if mismatches:
        raise InputError(
            f"A worker has {'; '.join(mismatches)}. Its results could differ.\n"
            "Install the same Wattfolio everywhere, with constraints.txt, and start the workers again."
        )
