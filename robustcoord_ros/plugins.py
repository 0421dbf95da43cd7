"""From a name, or `file.py:NAME`, to a class or a function. No other module imports user code."""

from __future__ import annotations

import contextlib
import difflib
import importlib
import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from robustcoord_ros.errors import InputError, some
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.plugin import Plugin

T = TypeVar("T")

# To run a user's class in a node, give the `Plugin` itself as a parameter's value in
# bringup/node_parameters.py. The plan then also names it on the process's command line, and the
# node reads the parameter with `read_plugin` and calls `create`.
_TRACKING = "robustcoord_ros.methods.tracking"
# The shipped parts by name. The reader offers these names, and each is imported when it is used.
SHIPPED = {
    "method": {
        "paper": "robustcoord_ros.methods.paper.method:Paper",
        "tracking": f"{_TRACKING}.method:Tracking",
    },
    "optimiser": {
        "gradient_tracking": f"{_TRACKING}.optimisers.gradient_tracking:GradientTracking",
    },
    "tracker": {},
}
# These have proofs, so the tracking method designs and runs them itself. Only `pid` has options.
PROVED = {"optimiser": ("admm",), "tracker": ("lqg", "pid", "go_to_goal")}
_LARGEST = 1e100  # a number beyond this would overflow what is computed from it

_permitted: set[str] = set()


def permit(names: Iterable[str]) -> None:
    """Let this process import these classes, which its own command line has named."""
    _permitted.update(names)


def unproved(plugin: Plugin | None) -> Plugin | None:
    """An optimiser or a tracker, unless it is one with a proof. So is the default, None."""
    proved = plugin is None or any(plugin.name in names for names in PROVED.values())
    return None if proved else plugin


def may_import(plugin: Plugin) -> bool:
    return plugin.shipped or plugin.trusted or plugin.name in _permitted


def require_trust(plugin: Plugin) -> None:
    if not may_import(plugin):
        raise _error(
            plugin,
            f"{plugin.name} is not imported, since code is never taken from a bag or a parameter; "
            "name it in a scenario's file, or give the node `--plugins` and this name",
        )


def _error(plugin: Plugin, message: str) -> InputError:
    return InputError(f"{plugin.place}: {message}" if plugin.place else message)


def find(name: str) -> Any:
    """What `file.py:NAME` or `package.module:NAME` names. Raises whatever the import raises."""
    where, _, attribute = name.rpartition(":")
    with contextlib.redirect_stdout(sys.stderr):
        if where.endswith(".py"):
            module = _file_module(where, os.stat(where).st_mtime_ns)
        else:
            module = importlib.import_module(where)
    if not hasattr(module, attribute):
        near = difflib.get_close_matches(attribute, dir(module), n=1, cutoff=0.5)
        guess = f"; did you mean '{near[0]}'?" if near else ""
        raise AttributeError(f"{Path(where).name} has no attribute '{attribute}'{guess}")
    return getattr(module, attribute)


@lru_cache(maxsize=64)
def _file_module(path: str, modified: int) -> Any:
    """A file that was edited is imported afresh."""
    spec = importlib.util.spec_from_file_location(f"_plugin_{abs(hash((path, modified)))}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _import(plugin: Plugin, name: str) -> Any:
    require_trust(plugin)
    try:
        return find(name)
    except (Exception, SystemExit) as cause:
        raise _error(plugin, f"cannot import {name}: {describe(cause)}") from None


def load_function(plugin: Plugin, *arguments: str) -> Callable[..., Any]:
    """The function, which can be called with these arguments. Raises InputError."""
    found: Callable[..., Any] = _import(plugin, plugin.name)
    try:
        with contextlib.suppress(ValueError):  # a compiled function may have no signature
            inspect.signature(found).bind(*arguments)
    except TypeError:
        raise _error(
            plugin, f"{plugin.label} must be a function of ({', '.join(arguments)})"
        ) from None
    return found


def load(plugin: Plugin, base: type[T]) -> type[T]:
    """The class, which is a whole subclass of `base` and takes the options. Raises InputError."""
    name = SHIPPED[base.__name__.lower()][plugin.name] if plugin.shipped else plugin.name
    found = _import(plugin, name)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise _error(
            plugin, f"{plugin.label} must be a subclass of robustcoord_ros.api.{base.__name__}"
        )
    if missing := sorted(getattr(found, "__abstractmethods__", ())):
        raise _error(
            plugin, f"{plugin.label} must define {some([f'`{each}`' for each in missing])}"
        )
    signature = inspect.signature(found)
    try:
        signature.bind(**plugin.options)
    except TypeError as cause:
        takes = some(list(signature.parameters)) or "no options"
        raise _error(plugin, f"{plugin.label}: {cause}; it takes {takes}") from None
    return found


def create(plugin: Plugin, base: type[T]) -> T:
    """A new instance with the plug-in's options. Raises InputError."""
    kind = load(plugin, base)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            return kind(**_arguments(plugin))
    except (Exception, SystemExit) as cause:
        raise _error(plugin, f"{plugin.label} raised {describe(cause)}") from None


def _arguments(plugin: Plugin) -> dict[str, Any]:
    """The options, with lists of numbers as arrays."""
    return {key: _as_array(value) for key, value in plugin.options.items()}


def _as_array(value: Any) -> Any:
    with contextlib.suppress(ValueError):  # rows of different lengths stay lists
        if isinstance(value, list) and (array := np.array(value)).dtype.kind in "if":
            return array
    return value


def describe(error: BaseException) -> str:
    """An exception from a user's code in one line, with the line of theirs that raised it."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not frame.f_globals.get("__name__", "").startswith((f"{__package__}.", "importlib"))
    ]
    if not frames:
        return text
    file = frames[0][0]  # later files are libraries that it called
    line = [line for other, line in frames if other == file][-1]
    return f"{text} ({Path(file).name}, line {line})"


class PluginError(InputError):
    """A user's code has failed in a run. `sentence` says how, and the run must stop."""

    def __init__(self, agent: int, sentence: str) -> None:
        super().__init__(f"agent {agent}: {sentence}")
        self.agent = agent
        self.sentence = sentence


class ResultError(Exception):
    """A user's code has given a value that cannot be used."""


class UserCall:
    """Around each call of one agent's plug-in. Whatever goes wrong leaves as a `PluginError`.

    What the code prints goes to standard error, since standard output may be carrying JSON.
    """

    def __init__(self, subject: str, agent: int) -> None:
        self._subject = subject
        self._agent = agent

    def __enter__(self) -> None:
        self._stdout = sys.stdout
        sys.stdout = sys.stderr

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        sys.stdout = self._stdout
        if isinstance(error, ResultError):
            raise PluginError(self._agent, f"{self._subject} failed: {error}") from None
        if isinstance(error, (Exception, SystemExit)):
            raise PluginError(self._agent, f"{self._subject} raised {describe(error)}") from error


class UserCode(UserCall, Generic[T]):
    """The same for a class, of which it makes instances."""

    def __init__(self, plugin: Plugin, base: type[T], agent: int) -> None:
        """The class is imported here, once, so that editing its file changes no run."""
        super().__init__(f"the {base.__name__.lower()} {plugin.label}", agent)
        self._kind = type(create(plugin, base))  # which also tries the options
        self._plugin = plugin

    def new_instance(self) -> T:
        with self:
            return self._kind(**_arguments(self._plugin))


def real_array(value: Any, what: str) -> Array:
    """A copy of a value from a user's code, as floats."""
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "biuf":
        raise ResultError(f"{what} must be real numbers, and is {value!r:.40}")
    return array.astype(float)


def finite_vector(value: Any, what: str, size: int) -> Array:
    array = real_array(value, what)
    if array.size != size:
        raise ResultError(f"{what} has {array.size} entries, and needs {size}")
    if not (abs(array) < _LARGEST).all():
        raise ResultError(f"{what} holds NaN or has diverged")
    return array.reshape(size)
