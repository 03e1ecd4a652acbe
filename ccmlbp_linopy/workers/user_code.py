"""A user's function with the text of its files, so that a worker needs no shared disk to run it."""

import ast
import importlib
import symtable
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, Self

from ccmlbp_linopy.files.text import read_bytes
from ccmlbp_linopy.files.yaml_file import did_you_mean
from ccmlbp_linopy.problem.errors import InputError

_MODULE = "ccmlbp_function"  # the file's own name might be that of a library which is already loaded


@dataclass(frozen=True)
class UserCode:
    """`files` has the name and text of the function's file, and then of those beside it that it imports."""

    function: str
    files: tuple[tuple[str, str], ...]

    @classmethod
    def read(cls, path: Path, function: str) -> Self:
        """Nothing is run."""
        texts: dict[str, str] = {}
        waiting = [path]
        while waiting:
            if (file := waiting.pop(0)).name not in texts:
                texts[file.name] = _source(file)
                beside = (path.with_name(f"{module}.py") for module in _imports(texts[file.name]))
                waiting += [other for other in beside if other.is_file()]
        text = texts[path.name]
        names = symtable.symtable(text, path.name, "exec").get_identifiers()
        if function not in names and "import *" not in text:
            raise InputError(f"{path} has no function {function!r}{did_you_mean(function, names)}")
        return cls(function, tuple(texts.items()))

    @property
    def text(self) -> str:
        return "\n".join(f"# {name}\n{text}" for name, text in self.files)

    @contextmanager
    def loaded(self, folder: Path) -> Iterator[Callable[..., Any]]:
        """Run the files from an empty folder. They are forgotten afterwards, so no solve helps the next."""
        for name, text in self.files:
            (folder / name).write_text(text, encoding="utf-8")
        name, text = self.files[0]
        module = sys.modules[_MODULE] = ModuleType(_MODULE)
        module.__file__ = str(folder / name)
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
        try:
            exec(compile(text, module.__file__, "exec"), vars(module))
            yield getattr(module, self.function)
        finally:
            sys.path.remove(str(folder))
            for key in (_MODULE, *(Path(name).stem for name, _ in self.files)):
                if Path(getattr(sys.modules.get(key), "__file__", None) or "").parent == folder:
                    del sys.modules[key]


def _source(path: Path) -> str:
    content = read_bytes(path)
    try:
        text = decode_source(content)
        compile(text, str(path), "exec")
    except SyntaxError as error:
        raise InputError(f"{path}, line {error.lineno or 1}: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: this is no Python source: {error}") from None
    return text


def _imports(text: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
