"""A Nav2 map's YAML file and its image, read as nav2_map_server reads them.

A cell is free where the server gives it the occupancy 0. Older servers average a pixel's colours
and newer ones weigh them, so a coloured cell is free only if it is so in both ways.
"""

from __future__ import annotations

import io
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from robustcoord_ros.errors import InputError
from robustcoord_ros.files import open_at_once
from robustcoord_ros.model.arrays import Array
from robustcoord_ros.model.occupancy_map import MAX_CELLS, OccupancyMap
from robustcoord_ros.reading.syntax.document import read_document
from robustcoord_ros.reading.syntax.field import Field

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # Pillow counts PGM as PPM
_IMAGES = (".pgm", ".png", ".bmp", ".ppm", ".pnm", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")
_SMALLER = "crop it, or save it at a coarser resolution"


def read_map(path: Path) -> OccupancyMap:
    if path.suffix.lower() in _IMAGES:
        raise InputError(f"{path}: is an image; name the map's YAML file, which gives its scale")
    document = read_document(path)
    root = Field(document, "", str(path), getattr(document, "line", 1))
    if not isinstance(document, dict) or not root["image"]:
        raise root.error("has no `image`; expected the YAML file that Nav2's map_saver writes")
    resolution = root["resolution"].positive()
    x, y, yaw = root["origin"].vector(3).tolist()
    free_shades = _free_shades(root)
    name = root["image"].text()
    try:
        shades, opaque = _read_image(beside(path.parent, name))
    except InputError as error:
        raise root["image"].error(str(error)) from None
    free = np.logical_and.reduce([free_shades[shade] for shade in shades])
    if opaque is not None and not root["mode"].is_word("raw"):
        free &= opaque
    if not free.any():
        raise root.error(f"no cell of {name} is free; check `negate`, `mode` and `free_thresh`")
    return OccupancyMap(np.ascontiguousarray(free[::-1]), resolution, (x, y, yaw))


def beside(folder: Path, name: str) -> Path:
    path = folder / os.path.expanduser(name)
    return path if os.path.exists(path) else folder / os.path.expanduser(name.replace("\\", "/"))


def check_size(width: int, height: int, place: str) -> None:
    if width * height > MAX_CELLS:
        raise InputError(
            f"{place}: has {width:,} × {height:,} cells, more than the limit of {MAX_CELLS:,}; "
            f"{_SMALLER}"
        )


def _free_shades(root: Field) -> Array:
    """For each shade from black to white, whether it is free. The server works in float32."""
    mode = root["mode"].choice(("trinary", "scale", "raw"), "trinary")
    free, occupied = (np.float32(_threshold(root[f"{key}_thresh"])) for key in ("free", "occupied"))
    given = root["negate"]
    negate = given.flag() if given.is_flag() else bool(given.integer())
    if mode == "raw":
        return np.arange(256) == 0
    if free > occupied:
        raise root["free_thresh"].error("is above `occupied_thresh`, so walls could count as free")
    shades = np.arange(256, dtype=np.float32) / np.float32(255)
    occupancy = shades if negate else 1 - shades
    if mode == "scale" and free < occupied:
        return np.asarray((occupancy - free) / (occupied - free) * 100 < 0.5)
    return np.asarray(occupancy <= free)


def _threshold(field: Field) -> float:
    if not 0 <= (value := field.number()) <= 1:
        raise field.error(f"expected a share from 0 to 1, found {value:g}")
    return value


def _read_image(path: Path) -> tuple[list[Array], Array | None]:
    """Each pixel's shade from 0 to 255, in each way of taking it, and whether it is opaque."""
    from PIL import Image

    with _reading(path), open(path, "rb", opener=open_at_once) as file:
        if not file.seekable():
            raise io.UnsupportedOperation(0, "it is not a regular file")
        image = Image.open(file, formats=_FORMATS)  # this reads the header alone
        check_size(*image.size, str(path))
        return _shades(image)


def _shades(image: Any) -> tuple[list[Array], Array | None]:
    if image.mode == "F":
        raise ValueError
    clear = image.info.get("transparency")
    if image.mode.startswith("I"):  # 16 bits
        levels = np.asarray(image)
        shades = (np.clip(levels.astype(np.int32), 0, 65535) + 128) // 257
        return [shades.astype(np.uint8)], None if clear is None else levels != clear
    opaque = None
    if clear is not None or "A" in image.getbands():
        image = image.convert("RGBA")
        opaque = np.asarray(image.getchannel("A")) == 255
    weighed = np.asarray(image.convert("L"))
    if image.mode in ("L", "1"):
        return [weighed], opaque
    mean = np.asarray(image.convert("RGB").convert("L", (1 / 3, 1 / 3, 1 / 3, 0)))
    return [weighed, mean], opaque


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Pillow raises errors of many types on a damaged file."""
    from PIL.Image import DecompressionBombError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except DecompressionBombError:
        raise InputError(
            f"{path}: has more cells than the limit of {MAX_CELLS:,}; {_SMALLER}"
        ) from None
    except Exception as error:
        if cause := getattr(error, "strerror", None):
            raise InputError(f"{path}: cannot be read: {cause}") from None
        raise InputError(
            f"{path}: is damaged, or is not a PGM, PNG or BMP image; save the map again"
        ) from None
