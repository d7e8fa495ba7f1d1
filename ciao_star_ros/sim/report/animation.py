"""A run as a small GIF, for places that cannot show the report."""

import bisect
import cmath
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageColor, ImageDraw

from ..hardware.plant import SAMPLE_RATE
from ..verdict.results import Result
from .picture import COLOURS, bounds, map_image, shape_looks
from .recording import Frame

_SIZE = 720  # pixels along the longer side
_OVERSAMPLING = 2  # Pillow draws no smooth edges
_MAX_PICTURES = 120  # a longer run plays faster
_PICTURE_MS, _COLOURS = 100, 96
_DOT = 1.5  # pixels: the radius of a laser's return
_ARROW = 0.7  # s of its velocity that a detected track's line shows
_BEHIND_THE_LASER = 0.45  # opacity of the true tracks, where the laser's view is drawn over them


class _Canvas:
    """An image of the world, drawn on in metres."""

    def __init__(self, image: Image.Image, left: float, top: float, scale: float) -> None:
        self.image, self._left, self._top, self._scale = image, left, top, scale
        self._pen = ImageDraw.Draw(image, "RGBA")

    def copy(self) -> "_Canvas":
        return _Canvas(self.image.copy(), self._left, self._top, self._scale)

    def _pixels(self, points: ArrayLike) -> list[float]:
        return ((np.reshape(points, (-1, 2)) - (self._left, self._top)) * (self._scale, -self._scale)).ravel().tolist()

    def line(self, points: ArrayLike, colour: str, width: int, opacity: float = 1.0) -> None:
        if len(pixels := self._pixels(points)) >= 4:
            self._pen.line(pixels, _ink(colour, opacity), width * _OVERSAMPLING, "curve")

    def polygon(self, points: ArrayLike, colour: str, opacity: float = 1.0) -> None:
        if len(pixels := self._pixels(points)) >= 6:
            self._pen.polygon(pixels, _ink(colour, opacity))

    def capsule(self, start: complex, end: complex, radius: float, colour: str, opacity: float = 1.0) -> None:
        arc = radius * np.exp(1j * (cmath.phase(end - start) + np.linspace(-np.pi / 2, np.pi / 2, 16)))
        self.polygon(np.r_[end + arc, start - arc].view(float), colour, opacity)

    def dots(self, points: ArrayLike, colour: str) -> None:
        radius = _DOT * _OVERSAMPLING
        for x, y in np.reshape(self._pixels(points), (-1, 2)).tolist():
            self._pen.ellipse((x - radius, y - radius, x + radius, y + radius), _ink(colour, 1.0))

    def ring(self, x: float, y: float, radius: float, colour: str, width: int) -> None:
        self.line((complex(x, y) + radius * np.exp(1j * np.linspace(0, math.tau, 33))).view(float), colour, width)

    def disc(self, x: float, y: float, radius: float, colour: str, opacity: float = 1.0) -> None:
        self.capsule(complex(x, y), complex(x, y), radius, colour, opacity)


def _ink(colour: str, opacity: float) -> tuple[int, ...]:
    return (*ImageColor.getrgb(COLOURS[colour]), round(255 * opacity))


def _background(result: Result) -> _Canvas:
    scenario, (left, bottom, right, top) = result.scenario, bounds(result)
    scale = _OVERSAMPLING * _SIZE / max(right - left, top - bottom)
    size = (math.ceil(scale * (right - left)), math.ceil(scale * (top - bottom)))
    image = Image.new("RGB", size, COLOURS["free"])
    if (grid := scenario.grid) is not None:
        turn = cmath.rect(1 / grid.resolution, -grid.origin[2])
        corner, step = (complex(left, top) - complex(*grid.origin[:2])) * turn, turn / scale
        to_cell = (step.real, step.imag, corner.real, step.imag, -step.real, corner.imag)
        image = map_image(grid).transform(size, Image.Transform.AFFINE, to_cell).convert("RGB")
    canvas = _Canvas(image, left, top, scale)
    looks = iter(shape_looks(scenario))
    for x, y, radius in scenario.circles:
        canvas.disc(x, y, radius, *next(looks))
    for polygon in scenario.polygons:
        canvas.polygon(polygon, *next(looks))
    canvas.disc(scenario.goal.x, scenario.goal.y, max(scenario.goal.tolerance, 12 / scale), "goal", 0.7)
    return canvas


def _draw(canvas: _Canvas, result: Result, frame: Frame | None, sample: int) -> Image.Image:
    robot, (time, x, y, yaw) = result.scenario.robot, result.trajectory[sample, :4]
    if frame:
        for region in frame.regions[::2]:
            canvas.polygon(region, "region", 0.06)
            canvas.line(np.vstack([region, region[:1]]), "region", 1, 0.45)
        for ahead, x0, y0, x1, y1, radius in frame.obstacles:
            canvas.capsule(complex(x0, y0), complex(x1, y1), radius, "track", 0.25 / (1 + max(ahead, 0) / 2))
    canvas.line(result.trajectory[: sample + 1 : 10, 1:3], "trail", 2)
    canvas.line(frame.plan if frame else (), "plan", 3)
    for cx, cy, radius in result.scenario.discs_at(time):
        canvas.disc(cx, cy, radius, "track", _BEHIND_THE_LASER if frame and len(frame.returns) else 1.0)
    if frame:
        canvas.dots(frame.returns, "returns")
        for cx, cy, vx, vy, radius in frame.detected:
            canvas.ring(cx, cy, radius, "detected", 2)
            canvas.line([(cx, cy), (cx + _ARROW * vx, cy + _ARROW * vy)], "detected", 2)
    corners = np.array([complex(*corner) for corner in robot.footprint] or [complex(robot.radius)])
    position, heading = complex(x, y), cmath.rect(1, yaw)
    canvas.polygon((position + heading * corners).view(float), "robot")
    if not robot.footprint:
        canvas.disc(x, y, robot.radius, "robot")
    canvas.line(np.array([position, position + heading * corners.real.max()]).view(float), "free", 2)
    return canvas.image.reduce(_OVERSAMPLING)


def _reduced(pictures: list[Image.Image]) -> list[Image.Image]:
    """Give all pictures one small palette, which keeps the file small."""
    samples = Image.fromarray(np.vstack([np.asarray(picture) for picture in pictures[:: len(pictures) // 6 + 1]]))
    palette = samples.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1)
    return [picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures]


def write_animation(result: Result, frames: Sequence[Frame], path: Path) -> None:
    """Write the run as a GIF that loops."""
    background, times = _background(result), [frame.time for frame in frames]
    period = SAMPLE_RATE * _PICTURE_MS // 1000
    pictures = []
    for sample in range(0, len(result.trajectory), period * math.ceil(len(result.trajectory) / period / _MAX_PICTURES)):
        index = bisect.bisect(times, sample / SAMPLE_RATE + 1e-6) - 1
        pictures.append(_draw(background.copy(), result, frames[index] if index >= 0 else None, sample))
    durations = [_PICTURE_MS] * (len(pictures) - 1) + [10 * _PICTURE_MS]
    first, *others = _reduced(pictures)
    first.save(path, "GIF", save_all=True, append_images=others, duration=durations, loop=0, optimize=True)
