"""Runs plugin files as modules, with the modules beside them that they import, and notes what has run."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import FileFinder, ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, cast

import cloudpickle

from backtest.errors import InputError
from backtest.util.files import read_bytes


class SourceFile(NamedTuple):
    """A file that has run: the bytes that were compiled, and their module unless they failed."""

    content: bytes
    module: ModuleType | None


class PluginImporter(MetaPathFinder, Loader):
    """Imports the plugins at `paths`, and what they import from their folders. Each file runs once.

    The folders stay off `sys.path`. A file in them is found only by a plugin's own code, and only if no
    installed module has its name. So neither a library's optional import nor a file that came with a study
    can run it. These modules are pickled by value, since a worker cannot import them.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._folders = list(dict.fromkeys(path.parent for path in paths))
        self._modules: dict[str, ModuleType] = {}
        self.files: dict[Path, SourceFile] = {}

    def run(self, path: Path) -> ModuleType:
        """Runs one of the plugins, under a name that no other module has."""
        name = f"wattfolio_plugin_{self._paths.index(path) + 1}"
        module = module_from_spec(cast(ModuleSpec, spec_from_file_location(name, path, loader=self)))
        sys.modules[name] = module  # dataclasses and pydantic resolve annotations there
        try:
            self.exec_module(module)
        except (Exception, SystemExit) as error:
            raise InputError(self._explained(error, path)) from error
        return sys.modules[name]

    def name_of(self, path: Path) -> str:
        """A file's path from its plugin's folder."""
        names = [path.relative_to(folder) for folder in self._folders if path.is_relative_to(folder)]
        return min(names, key=lambda name: len(name.parts), default=Path(path.name)).as_posix()

    def entries(self) -> list[dict[str, str]]:
        """The files that have run, as run.json lists them."""
        return [
            {
                "file": self.name_of(path),
                "role": "plugin" if path in self._paths else "import",
                "sha256": hashlib.sha256(file.content).hexdigest(),
            }
            for path, file in self.files.items()
        ]

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package = fullname.rpartition(".")[0]
        if (package or _importing_module()) not in self._modules:
            return None
        finders = [FileFinder(str(folder), (SourceFileLoader, [".py"])) for folder in path or self._folders]
        specs = [spec for finder in finders if (spec := finder.find_spec(fullname))]
        if not specs or (not package and self._is_installed(fullname, specs)):
            return None
        if len(specs) > 1:
            places = " and ".join(str(_place(spec)) for spec in specs)
            raise ImportError(f'"{fullname}" may be {places}. Rename one')
        specs[0].loader = self
        return specs[0]

    def exec_module(self, module: ModuleType) -> None:
        self._modules[module.__name__] = module
        cloudpickle.register_pickle_by_value(module)
        if not getattr(module, "__file__", None):  # a package without an __init__.py
            return
        path = Path(str(module.__file__)).resolve()
        if path in self.files and (earlier := self.files[path].module):
            sys.modules[module.__name__] = earlier
            return
        content = read_bytes(path, "Check the path.")
        self.files[path] = SourceFile(content, module)
        try:
            exec(compile(content, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            self.files[path] = SourceFile(content, None)
            raise

    def forget(self) -> None:
        for name, module in self._modules.items():
            cloudpickle.unregister_pickle_by_value(module)
            sys.modules.pop(name, None)

    def _is_installed(self, name: str, beside: Sequence[ModuleSpec]) -> bool:
        """Whether Python would import another module of that name than one `beside` a plugin."""
        specs = (finder.find_spec(name, None) for finder in sys.meta_path if finder is not self)
        usual = next(filter(None, specs), None)
        return usual is not None and _place(usual) not in map(_place, beside)

    def _explained(self, error: BaseException, plugin: Path) -> str:
        """The error, with the last line of the user's that led to it."""
        frames = traceback.extract_tb(error.__traceback__)
        lines = [(Path(frame.filename), frame.lineno) for frame in frames]
        text = str(error)
        if isinstance(error, SyntaxError) and error.filename:
            lines.append((Path(error.filename), error.lineno))
            text = error.msg
        path, line = next((place for place in reversed(lines) if place[0] in self.files), (plugin, None))
        where = f"{self.name_of(path)}, line {line}" if line else self.name_of(path)
        fault = ": ".join(filter(None, [type(error).__name__, text.rstrip(".")]))
        return f"{where}: {fault}.\n{_way_out(error, self.files.get(path), plugin)}"


@contextmanager
def importing(paths: Sequence[Path]) -> Iterator[PluginImporter]:
    """An importer of the plugins at these resolved paths, whose modules last until the block ends."""
    importer = PluginImporter(paths)
    sys.meta_path.insert(0, importer)
    try:
        yield importer
    finally:
        sys.meta_path.remove(importer)
        importer.forget()


def plugin_entries() -> list[dict[str, str]]:
    """The name and the SHA-256 of each plugin that this process has loaded, and of what those import."""
    importers = [finder for finder in sys.meta_path if isinstance(finder, PluginImporter)]
    return [entry for importer in importers for entry in importer.entries()]


def _importing_module() -> str | None:
    """The name of the module whose import statement is under way."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        name = str(frame.f_globals.get("__name__"))
        if name != __name__ and name.partition(".")[0] not in ("importlib", "_frozen_importlib"):
            return name
    return None


def _place(spec: ModuleSpec) -> Path:
    """A module's file, or the folder of a package that has none."""
    return Path(spec.origin or next(iter(spec.submodule_search_locations or ()), "")).resolve()


def _way_out(error: BaseException, file: SourceFile | None, plugin: Path) -> str:
    if isinstance(error, SystemExit):
        return 'Put what only a script should do under if __name__ == "__main__".'
    if isinstance(error, ModuleNotFoundError):
        return f"Install it, or put it beside {plugin.name}."
    if isinstance(error, ImportError) and error.name and plugin.with_name(f"{error.name}.py").exists():
        return f"If you mean the {error.name}.py beside the plugin, give it a name that no other module has."
    if file and isinstance(error, SyntaxError | ValueError) and not _is_utf_8(file.content):
        return "Save the file as UTF-8 text."
    return f"Correct it, so that the plugin {plugin.name} can be loaded."


def _is_utf_8(content: bytes) -> bool:
    return b"\0" not in content and content.decode(errors="replace").encode() == content
