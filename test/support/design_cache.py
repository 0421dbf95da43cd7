"""Each design, tracker and semidefinite program is solved once for all tests and runs.

An entry is keyed by every value in the arguments, and by the content of all the source that a
design may import. A scenario that has a stored certificate or refers to code is never cached.
"""

import dataclasses
import fcntl
import functools
import hashlib
import pickle
import shutil
import sys
from importlib import metadata
from pathlib import Path

import numpy as np

import robustcoord_ros
from robustcoord_ros import methods
from robustcoord_ros.lmi import interior_point
from robustcoord_ros.methods.tracking.design import one_tracker

# `methods`, and all that test_imports.py lets it import.
_SOURCE = ("methods", "model", "lmi", "certificate", "errors.py", "share.py", "plugins.py")

folder = None  # where the entries are kept; while it is None, every design is done afresh


class _NotCached(Exception):
    pass


def install():
    """Call this before another module imports one of these functions by name."""
    methods.certify = _cached(methods.certify, _scenario_values)
    one_tracker.design_tracker = _cached(one_tracker.design_tracker, _all_values)
    interior_point.solve = _cached(interior_point.solve, _program_values)


def current_folder(root):
    """The folder in `root` for today's source. Those of any other source are removed."""
    current = root / _source_digest()
    current.mkdir(exist_ok=True)
    for other in set(root.iterdir()) - {current}:
        shutil.rmtree(other, ignore_errors=True)
    return current


def _cached(function, values):
    @functools.wraps(function)
    def cached(*arguments, **options):
        try:
            key = folder and _key(values(*arguments, **options))
        except _NotCached:
            key = None
        if not key:
            return function(*arguments, **options)
        with (folder / key).open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)  # another worker may be solving this one
            file.seek(0)
            if stored := file.read():
                return pickle.loads(stored)
            result = function(*arguments, **options)
            file.write(pickle.dumps(result))
            return result

    return cached


def _all_values(*arguments, **options):
    return [arguments, options]


def _scenario_values(scenario, **options):
    if not dataclasses.is_dataclass(scenario) or scenario.certificate is not None:
        raise _NotCached
    return [dataclasses.replace(scenario, path=None), options]


def _program_values(program, ceiling=np.inf):
    """The order of the unknowns is that of the solver's coordinates, so it counts too."""
    matrices = [(each.constant, each.units, each.terms) for each in program.inequalities]
    return [list(program.unknowns.items()), matrices, program.prices, ceiling]


def _key(values):
    digest = hashlib.sha256()
    for part in _parts(values):
        digest.update(part)
    return digest.hexdigest()


def _parts(value):
    """Bytes that hold all of `value`."""
    kind = type(value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype != object:
        yield f"{value.dtype.str}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, dict):
        yield from _parts([[key, value[key]] for key in sorted(value, key=str)])
    elif isinstance(value, list | tuple):
        yield b"[%d]" % len(value)
        for each in value:
            yield from _parts(each)
    elif isinstance(value, str) and ":" in value:  # as in "file.py:Class"
        raise _NotCached
    elif isinstance(value, str | int | float | None):
        yield f"{value!r},".encode()
    elif dataclasses.is_dataclass(kind) and kind.__module__.startswith("robustcoord_ros."):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        yield from _parts([kind.__qualname__, *fields])
    else:
        raise _NotCached


@functools.cache
def _source_digest():
    libraries = [metadata.version(name) for name in ("numpy", "scipy", "cvxpy", "clarabel")]
    digest = hashlib.sha256(f"{sys.version}{libraries}".encode())
    root = Path(robustcoord_ros.__file__).parent
    for path in sorted(root.rglob("*.py")):
        if (name := path.relative_to(root)).parts[0] in _SOURCE:
            digest.update(bytes(name) + path.read_bytes())
    return digest.hexdigest()
