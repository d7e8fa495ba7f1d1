"""Load and save maps as Nav2's map_server does."""

import logging
import os
import warnings
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray
from PIL import Image

from ..errors import InputError
from ..files import mapping, naming, read_yaml
from ..validation import number
from .grid import FREE, MAX_CELLS, OCCUPIED, UNKNOWN, Grid

_log = logging.getLogger(__name__)
_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_WHITE = 3 * 255  # a pixel's shade is the sum of its three channels


def load_map(path: Path | str) -> Grid:
    """Return the grid of a map_server YAML file, with the cell values that map_server would publish.

    A shade exactly on a threshold is free or occupied, and a pixel that is not opaque is unknown, as since Jazzy.
    """
    spec = read_yaml(path)
    with naming(path):
        # Other tools keep keys of their own in these files, and map_server lets them.
        known = (*_REQUIRED, "mode")
        others = [str(key) for key in spec if key not in known]
        mapping("", spec, (*known, *spec) if all(key in spec for key in _REQUIRED) else known, _REQUIRED)
        if others:
            _log.warning("%s: ignoring the unknown keys %.200s", path, ", ".join(others))
        mode = str(spec.get("mode", _MODES[0])).lower()
        if mode not in _MODES:
            raise InputError(f"mode: expected {' or '.join(_MODES)}, got {spec['mode']!r:.60}")
        if not isinstance(spec["origin"], list) or len(spec["origin"]) != 3:
            raise InputError("origin: expected [x, y, yaw]")
        x, y, yaw = (number("origin", value) for value in spec["origin"])
        resolution = number("resolution", spec["resolution"])
        values = _cell_values(spec, mode)
        shade, opaque = _read_image(_find_image(Path(path), str(spec["image"])))
        cells = values[shade]
        if mode != "raw":
            cells[~opaque] = UNKNOWN
        return Grid(cells[::-1], resolution, (x, y, yaw))


def save_map(grid: Grid, path: Path) -> None:
    """Write a map_server YAML file, and its image beside it. Only 100 counts as occupied."""
    image = path.with_suffix(".png")
    shades = np.select([grid.cells < 0, grid.cells >= OCCUPIED], [205, 0], 254).astype(np.uint8)
    Image.fromarray(shades[::-1]).save(image)
    values = (image.name, grid.resolution, list(grid.origin), 0, 0.65, 0.196)
    path.write_text(yaml.safe_dump(dict(zip(_REQUIRED, values, strict=True)), default_flow_style=None), "utf-8")


def _cell_values(spec: dict[str, Any], mode: str) -> NDArray[np.int8]:
    """Return the cell's value for each shade."""
    free, occupied = (number(key, spec[key], 0.0, 1.0) for key in ("free_thresh", "occupied_thresh"))
    negate = spec["negate"] if isinstance(spec["negate"], bool) else number("negate", spec["negate"]) != 0
    brightness = np.arange(_WHITE + 1) / _WHITE
    if mode == "raw":
        grey = np.rint(255 * brightness)
        return np.where(grey > OCCUPIED, UNKNOWN, grey).astype(np.int8)
    p = brightness if negate else 1 - brightness
    between = np.rint(100 * (p - free) / max(occupied - free, 1e-9)) if mode == "scale" else UNKNOWN
    return np.select([p >= occupied, p <= free], [OCCUPIED, FREE], between).astype(np.int8)


def _find_image(yaml_file: Path, name: str) -> Path:
    named = yaml_file.parent / name
    if os.path.isfile(named):
        return named
    beside = yaml_file.parent / PureWindowsPath(name).name  # splits at both kinds of slash
    if (Path(name).is_absolute() or PureWindowsPath(name).is_absolute()) and os.path.isfile(beside):
        _log.warning("%s: image: %s does not exist; using %s", yaml_file, name, beside)
        return beside
    raise InputError(f"image: {named} does not exist")


def _read_image(file: Path) -> tuple[NDArray[np.uint16], NDArray[np.bool_]]:
    """Return each pixel's shade, and whether it is opaque."""
    too_large = InputError(f"image: {file.name} has more than the limit of {MAX_CELLS} cells")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # our own limit is lower
            with Image.open(file, formats=_FORMATS) as image:
                if image.width * image.height > MAX_CELLS:
                    raise too_large
                if image.mode.startswith("I"):  # 16 bits, which Pillow's conversion would clip
                    shade = 3 * np.rint(np.asarray(image).clip(0, 65535) / np.float32(257)).astype(np.uint16)
                    return shade, np.ones(shade.shape, bool)
                rgba = np.asarray(image.convert("RGBA"))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"image: {file.name} cannot be read: {error}") from None
    return rgba[..., 0].astype(np.uint16) + rgba[..., 1] + rgba[..., 2], rgba[..., 3] == 255
