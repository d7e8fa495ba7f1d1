"""A scenario as an SDF world, for gz-sim (Harmonic and later) or Gazebo Classic 11. See docs/gazebo.md."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from ..arrays import Floats
from ..errors import InputError
from ..parameters import Robot
from ..world.grid import FREE, Grid
from ..world.tracks import Track
from .scenario.format import Scenario, position_of
from .scenario.wiring import Wire, wires

MAX_BOXES = 20_000  # into which a map may be cut
HEIGHT = 1.0  # m, of an obstacle that states none
PARKED = -2.0  # m: the height of a track that does not exist at the moment
FRAME = "odom"  # of the odometry, and the world's
ODOMETRY_RATE, TRACK_RATE = 50, 20  # Hz, of the robot and of the moving obstacles
STEP = 0.001  # s, of the physics

_MASS, _WHEEL_MASS = 16.0, 0.5  # kg
_BODY_BOTTOM, _BODY_HEIGHT = 0.03, 0.2  # m
_WHEEL_FORCE = 150.0  # N at a wheel's rim: more than its grip, so that a harsh command makes it slip
_GREY, _FLOOR, _GREEN, _BLACK, _ORANGE = "0.5 0.5 0.55", "0.85 0.85 0.82", "0.2 0.7 0.25", "0.1 0.1 0.1", "0.95 0.5 0.1"

_Shape = tuple[tuple[float, ...], Element]  # a pose, and what goes into <geometry>


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else " ".join(f"{entry:.12g}" for entry in np.atleast_1d(value))


def _tag(tag: str, *children: Element, at: dict[str, str] | None = None, **values: Any) -> Element:
    """Return an element with the attributes `at`, a child with text for each of `values`, and `children`."""
    element = Element(tag, at or {})
    for key, value in values.items():
        ElementTree.SubElement(element, key).text = _text(value)
    element.extend(children)
    return element


def _named(tag: str, name: str, *children: Element, **values: Any) -> Element:
    return _tag(tag, *children, at={"name": name}, **values)


def _system(name: str, **values: Any) -> Element:
    """Return a plugin of gz-sim, whose file is named after its class."""
    file = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    return _tag("plugin", at={"filename": f"gz-sim{file}-system", "name": f"gz::sim::systems::{name}"}, **values)


def _gazebo_ros(name: str, *children: Element, **values: Any) -> Element:
    """Return a plugin of Gazebo Classic's gazebo_ros_pkgs."""
    return _tag("plugin", *children, at={"filename": f"libgazebo_ros_{name}.so", "name": name}, **values)


def _visual(name: str, shape: _Shape, colour: str) -> Element:
    material = _tag("material", ambient=f"{colour} 1", diffuse=f"{colour} 1")
    return _named("visual", name, _tag("geometry", shape[1]), material, pose=shape[0])


def _solid(name: str, shape: _Shape, colour: str, friction: float = 1.0) -> list[Element]:
    surface = _tag("surface", _tag("friction", _tag("ode", mu=friction, mu2=friction)))
    return [
        _named("collision", name, _tag("geometry", shape[1]), surface, pose=shape[0]),
        _visual(f"{name}_look", shape, colour),
    ]


def _inertial(mass: float, radius: float, centre: tuple[float, float, float] = (0, 0, 0)) -> Element:
    """Return the inertia of a flat disc about z."""
    izz = mass * radius**2 / 2
    inertia = _tag("inertia", ixx=0.6 * izz, iyy=0.6 * izz, izz=izz, ixy=0, ixz=0, iyz=0)
    return _tag("inertial", inertia, pose=(*centre, 0, 0, 0), mass=mass)


def _cylinder(x: float, y: float, radius: float, bottom: float = 0.0, height: float = HEIGHT) -> _Shape:
    return (x, y, bottom + height / 2, 0, 0, 0), _tag("cylinder", radius=max(radius, 1e-3), length=height)


def _prism(corners: Floats, bottom: float = 0.0, height: float = HEIGHT) -> _Shape:
    """Return a box for a rectangle, which is far quicker to simulate, and an extruded outline for other polygons."""
    sides = np.diff(corners @ [1, 1j], append=complex(*corners[0]))
    if len(sides) == 4 and sides.all() and np.abs((sides / np.roll(sides, 1)).real).max() < 1e-6:
        pose = (*corners.mean(axis=0), bottom + height / 2, 0, 0, float(np.angle(sides[0])))
        return pose, _tag("box", size=(abs(sides[0]), abs(sides[1]), height))
    outline = _tag("polyline", height=height)
    for point in orient(shapely.Polygon(corners - corners[0])).exterior.coords:
        ElementTree.SubElement(outline, "point").text = _text(point)
    return (*corners[0], bottom, 0, 0, 0), outline


def _rectangles(grid: Grid) -> Iterator[Floats]:
    """Yield the corners of rectangles that cover exactly the cells that are not free, and a frame around the map."""
    blocked = np.pad(np.pad(grid.cells != FREE, 1, constant_values=True), ((0, 1), (1, 1)))
    begun: dict[tuple[int, int], int] = {}  # the row in which each run of columns began
    rotation, count = np.exp(1j * grid.origin[2]) * grid.resolution, 0
    for top, row in enumerate(blocked):
        edges = np.flatnonzero(row[1:] != row[:-1]).tolist()
        runs = {run: begun.pop(run, top) for run in zip(edges[::2], edges[1::2], strict=True)}
        if (count := count + len(begun)) > MAX_BOXES:
            raise InputError(f"map: takes more than {MAX_BOXES} boxes, which is the limit for Gazebo")
        for (left, right), bottom in begun.items():
            cells = np.array([left, right, right, left]) - 1 + 1j * (np.array([bottom, bottom, top, top]) - 1)
            corners = complex(*grid.origin[:2]) + rotation * cells
            yield np.column_stack([corners.real, corners.imag])
        begun = runs


def _obstacles(scenario: Scenario) -> Element:
    polygons = [*scenario.polygons, *(_rectangles(scenario.grid) if scenario.grid else ())]
    heights = [scenario.heights.get(i, HEIGHT) for i in range(len(scenario.circles) + len(polygons))]
    shapes = [_cylinder(x, y, radius, height=heights[i]) for i, (x, y, radius) in enumerate(scenario.circles.tolist())]
    shapes += [_prism(corners, height=heights[i]) for i, corners in enumerate(polygons, len(scenario.circles))]
    parts = [part for index, shape in enumerate(shapes) for part in _solid(f"obstacle_{index}", shape, _GREY)]
    return _named("model", "obstacles", _named("link", "link", *parts), static=True)


def model_name(track: Track) -> str:
    """Return the name of a track in Gazebo, and the prefix of its topics."""
    return f"track_{track.name}"


def _track(track: Track, classic: bool) -> Element:
    """Return an actor that walks by itself in Classic; in gz-sim, a model that node/gazebo.py steers."""
    name, shape = model_name(track), _cylinder(0, 0, track.radius)
    first, last = track.waypoints[[0, -1], 0]
    if not classic:
        return _named(
            "model",
            name,
            _named("link", "link", _inertial(1.0, 0.3), _visual("look", shape, _ORANGE), gravity=False),
            _system("VelocityControl", topic=f"/{name}/cmd_vel"),
            _system("OdometryPublisher", odom_topic=f"/{name}/odom", dimensions=3, odom_publish_frequency=TRACK_RATE),
            pose=(*position_of(track, 0.0), 0 if first <= 0 <= last else PARKED, 0, 0, 0),
        )
    # Classic passes a spline through the waypoints: close ones keep it on the straight lines.
    between = np.linspace(first - 0.2, last + 0.2, min(int(10 * (last - first)) + 5, 5000))
    times = np.unique(np.concatenate([track.waypoints[:, 0], between]).round(2))
    waypoints = [
        _tag("waypoint", time=time, pose=(*position_of(track, time), 0 if first <= time <= last else PARKED, 0, 0, 0))
        for time in [0.0, *times[times > 0]]
    ]
    script = _tag("script", _tag("trajectory", *waypoints, at={"id": "0", "type": "walk"}), loop=False, auto_start=True)
    return _named("actor", name, _named("link", "link", *_solid("body", shape, _ORANGE)), script)


def _laser(wire: Wire, classic: bool) -> Element:
    laser, angles = wire.laser, wire.laser.angles
    rays = _tag(
        "ray" if classic else "lidar",
        _tag("scan", _tag("horizontal", samples=len(angles), resolution=1, min_angle=angles[0], max_angle=angles[-1])),
        _tag("range", min=laser.min_range, max=laser.range, resolution=0.001),
        *([_tag("noise", type="gaussian", mean=0, stddev=laser.noise)] if laser.noise else []),
    )
    pose = laser.x, laser.y, laser.height, 0, 0, laser.yaw
    values = {"pose": pose, "always_on": True, "update_rate": laser.rate, "visualize": True}
    if classic:
        topic = _tag("ros", remapping=f"~/out:={wire.topic}")
        plugin = _gazebo_ros("ray_sensor", topic, output_type="sensor_msgs/LaserScan", frame_name=wire.frame)
        plugin.set("name", wire.name.replace("laser", "ray_sensor"))  # each is a node, which needs a name of its own
        return _tag("sensor", rays, plugin, at={"name": wire.name, "type": "ray"}, **values)
    kind = {"name": wire.name, "type": "gpu_lidar"}
    return _tag("sensor", rays, at=kind, topic=f"/{wire.topic}", gz_frame_id=wire.frame, **values)


def wheels(robot: Robot) -> tuple[float, float]:
    """Return the radius of a differential robot's wheels, and the distance between them. They fit in its outline."""
    room = robot.radius
    if robot.footprint:
        room = max(shapely.LinearRing(robot.footprint).distance(shapely.Point(0, 0)), 0.05)
    radius = min(0.3 * room, 0.1)
    return radius, 2 * (0.98 * room - radius)


def _wheel(side: str, y: float, radius: float) -> list[Element]:
    # A ball touches the floor at one point, so that the distance between the wheels is exact.
    tyre = _solid("tyre", ((0,) * 6, _tag("sphere", radius=radius)), _BLACK)
    link = _named("link", f"{side}_wheel", _inertial(_WHEEL_MASS, radius), *tyre, pose=(0, y, radius, 0, 0, 0))
    axis = _tag("axis", _tag("limit", lower=-1e16, upper=1e16, effort=_WHEEL_FORCE * radius), xyz=(0, 1, 0))
    joint = _tag("joint", axis, at={"name": side, "type": "revolute"}, parent="base_link", child=f"{side}_wheel")
    return [link, joint]


def _drive(robot: Robot, classic: bool) -> list[Element]:
    """Return the plugins that follow `cmd_vel` and publish `odom`, whose frame is the world's."""
    (radius, separation), rolls = wheels(robot), robot.model == "differential"
    joints = {"left_joint": "left", "right_joint": "right", "wheel_separation": separation}
    if classic:
        odometry = {
            "publish_odom": True,
            "publish_odom_tf": True,
            "robot_base_frame": "base_link",
            "update_rate": ODOMETRY_RATE,
        }
        if rolls:
            return [
                _gazebo_ros(
                    "diff_drive",
                    **joints,
                    wheel_diameter=2 * radius,
                    max_wheel_torque=_WHEEL_FORCE * radius,
                    **odometry,
                )
            ]
        return [_gazebo_ros("planar_move", publish_rate=ODOMETRY_RATE, **odometry)]
    frames = {"odom_frame": FRAME, "robot_base_frame": "base_link"}
    return [
        _system("DiffDrive", topic="/cmd_vel", **joints, wheel_radius=radius)
        if rolls
        else _system("VelocityControl", topic="/cmd_vel"),
        _system(
            "OdometryPublisher", odom_topic="/odom", tf_topic="/tf", odom_publish_frequency=ODOMETRY_RATE, **frames
        ),
    ]


def _robot(scenario: Scenario, classic: bool) -> Element:
    """Return a differential robot on two wheels and two skids. Any other floats, and is given its velocity."""
    robot, rolls = scenario.robot, scenario.robot.model == "differential"
    if robot.footprint:
        corners = np.array(robot.footprint)
        body, rear, front = _prism(corners, _BODY_BOTTOM, _BODY_HEIGHT), corners[:, 0].min(), corners[:, 0].max()
    else:
        body, rear, front = _cylinder(0, 0, robot.radius, _BODY_BOTTOM, _BODY_HEIGHT), -robot.radius, robot.radius
    radius, separation = wheels(robot)
    nose = _visual("nose", _cylinder(front / 2, 0, radius / 2, _BODY_BOTTOM + _BODY_HEIGHT, 0.02), _FLOOR)
    inertial = _inertial(_MASS, (front - rear) / 2, (0, 0, radius / 2))
    base = _named("link", "base_link", inertial, *_solid("body", body, _GREEN), nose, gravity=rolls)
    base.extend([_laser(wire, classic) for wire in wires(scenario)])
    x, y, yaw = scenario.start
    model = _named("model", "robot", base, pose=(x, y, 0, 0, 0, yaw))
    if rolls:
        # The skids clear the floor by a hair, so that the wheels carry the weight.
        for name, along in (("front_skid", max(0.8 * front, radius)), ("rear_skid", min(0.8 * rear, -radius))):
            base.extend(_solid(name, ((along, 0, 0.0202, 0, 0, 0), _tag("sphere", radius=0.02)), _BLACK, friction=0.0))
        model.extend(_wheel("left", separation / 2, radius) + _wheel("right", -separation / 2, radius))
    model.extend(_drive(robot, classic))
    return model


def world(scenario: Scenario, classic: bool = False) -> Element:
    """Return the <sdf> element of a scenario's world, for gz-sim or for Gazebo Classic."""
    side = 4 * math.dist(scenario.start[:2], (scenario.goal.x, scenario.goal.y)) + 100
    plane = ((*scenario.start[:2], 0, 0, 0, 0), _tag("plane", normal=(0, 0, 1), size=(side, side)))
    systems = [
        _system("Physics"),
        _system("UserCommands"),
        _system("SceneBroadcaster"),
        _system("Sensors", render_engine="ogre2"),
    ]
    contents = [
        _tag("physics", at={"type": "ode"}, max_step_size=STEP, real_time_factor=1, real_time_update_rate=1 / STEP),
        *([] if classic else systems),
        _tag(
            "light", at={"name": "sun", "type": "directional"}, diffuse=(0.7, 0.7, 0.7, 1), direction=(-0.4, 0.3, -0.9)
        ),
        _named("model", "floor", _named("link", "link", *_solid("floor", plane, _FLOOR)), static=True),
        _obstacles(scenario),
        _robot(scenario, classic),
        *(_track(track, classic) for track in scenario.tracks),
    ]
    return _tag("sdf", _named("world", "scenario", *contents), at={"version": "1.7" if classic else "1.9"})


def to_text(sdf: Element) -> str:
    """Return the contents of an SDF file."""
    ElementTree.indent(sdf)
    return f'<?xml version="1.0"?>\n{ElementTree.tostring(sdf, "unicode")}\n'


def write_worlds(scenario: Scenario, folder: Path) -> tuple[Path, Path]:
    """Write the worlds for gz-sim and for Gazebo Classic, and return their files."""
    if scenario.ambushers:
        raise InputError("ambushers: only the built-in simulator can move them")
    files = folder / f"{scenario.name}.sdf", folder / f"{scenario.name}.classic.world"
    texts = to_text(world(scenario)), to_text(world(scenario, classic=True))
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in zip(files, texts, strict=True):
        file.write_text(text, encoding="utf-8")
    return files
