"""The real nodes on wall time: start, overhead, a large map, the answer to goals, and a soak. Needs a quiet machine."""

import itertools
import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
import yaml
from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from scipy import ndimage

from ciao_star_ros.messages import Goal
from ciao_star_ros.node import staging
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import Scenario
from ciao_star_ros.sim.scenario.painting import painted_grid
from ciao_star_ros.sim.scenario.parameters import Disturbance
from ciao_star_ros.world.grid import OCCUPIED, Grid
from ciao_star_ros.world.maps import load_map

from .node_world import World, running, start_ros
from .page import ROOT, machine, make_parser, markdown, publish, run

CELL = 0.05  # m
RING = 6.0  # m: the radius of the path through the hall
WALKERS = 20


def hall() -> Scenario:
    """The demo's robot among pillars, and among people who cross its ring-shaped path for an hour."""
    random, demo = np.random.default_rng(0), staging.load("")
    turns = np.arange(0.0, 3600.0, 8.0)
    tracks = []
    for angle in np.linspace(0.0, math.tau, WALKERS, endpoint=False) + 0.15:
        places = (RING + np.resize([-4.0, 4.0], len(turns))) * np.exp(1j * angle)
        rows = np.column_stack([turns - random.uniform(0.0, 16.0), places.real, places.imag])
        tracks.append({"radius": 0.25, "waypoints": rows.tolist()})
    pillars = [(RING + side) * np.exp(1j * math.tau * k / 10) for k in range(10) for side in (-1.2, 1.2)]
    circles = [{"circle": [float(pillar.real), float(pillar.imag), 0.2]} for pillar in pillars]
    document = {"robot": {}, "start": [RING, 0, math.pi / 2], "goal": [0, 0], "tracks": tracks, "obstacles": circles}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "hall.yaml")).write_text(yaml.safe_dump(document))
        return replace(staging.load(str(path)), robot=demo.robot)


def costmap(world: World, cells: int = 160) -> Grid:
    """Return a rolling window that shows the pillars and the people."""
    x0, y0 = (round(centre / CELL - cells / 2) * CELL for centre in world.plant.truth()[1:3])
    across, grid = (np.arange(cells) + 0.5) * CELL, np.zeros((cells, cells), np.int8)
    for x, y, radius in np.vstack([world.scenario.circles, world.scenario.discs_at(world.elapsed)]).tolist():
        rows, columns = abs(across + y0 - y) <= radius, abs(across + x0 - x) <= radius
        inside = np.hypot(across[columns] + x0 - x, across[rows, None] + y0 - y) <= radius
        grid[np.ix_(rows, columns)] |= inside * np.int8(OCCUPIED)
    return Grid(grid, CELL, (x0, y0, 0.0))


def rooms(side: int = 2000) -> Grid:
    """Return a floor of 5 m rooms with a door in each wall, and clutter away from the doors."""
    along = np.arange(side) % 100
    wall, door = along < 3, abs(along - 50) < 12
    cells = (wall[:, None] & ~door) | (wall & ~door[:, None])
    cells |= (
        (np.random.default_rng(0).random(cells.shape) < 2e-3) & (abs(along - 50) > 25) & (abs(along - 50) > 25)[:, None]
    )
    return Grid(cells * np.int8(OCCUPIED), CELL)


def overhead() -> list[list[Any]]:
    """Drive the demo through `mpc_node`, and the same without ROS."""
    scenario = staging.load("")
    simulate(replace(scenario, time_limit=0.1))  # compiles, on a first run
    with running("mpc_node", scenario) as world:
        world.spin_until(lambda: world.ticks)
        ready = time.time() - world.began
        world.publish_map(painted_grid(scenario))
        goals = world.create_publisher(PoseStamped, "goal_pose", 1)
        world.spin_until(goals.get_subscription_count)
        world.begin()
        computed = world.processor_time()
        goals.publish(staging.goal_message(scenario.goal, time.time()))
        world.spin_until(lambda: world.ticks and world.ticks[-1]["state"] == "arrived")
        share = (world.processor_time() - computed) / world.elapsed
        latency, planning = np.median(world.series("latency_ms")), np.median(world.series("tick_ms"))
    driven = replace(scenario, disturbance=Disturbance())
    # Between ticks at 20 Hz the processor's caches go cold, with or without ROS.
    paced = 1e3 * np.median(simulate(driven, lambda *_: time.sleep(1 / scenario.settings.rate)).tick_seconds)
    hot = 1e3 * np.median(simulate(driven).tick_seconds)
    return [
        ["From start to the first tick", f"{ready:.1f} s"],
        ["From timer to command, median", f"{latency:.2f} ms"],
        ["... over the planner's own time in those ticks", f"{latency / planning:.2f}"],
        ["... over the tick without ROS, at 20 Hz", f"{latency / paced:.2f}"],
        ["... over the tick without ROS, back to back", f"{latency / hot:.2f}"],
        ["Share of one core", f"{100 * share:.0f} %"],
    ]


def large_map(grid: Grid, changes: int = 8) -> list[list[Any]]:
    """Drive on a large map while maps and far goals alternate, each 2.5 s after the last of its kind."""
    random = np.random.default_rng(0)
    roomy, _ = ndimage.label(ndimage.binary_erosion(grid.cells == 0, iterations=math.ceil(0.45 / grid.resolution)))
    free = np.argwhere(roomy == np.bincount(roomy[roomy > 0]).argmax())
    start, *ends = (free[random.integers(len(free), size=changes + 1), ::-1] + 0.5) * grid.resolution + grid.origin[:2]
    scenario = replace(staging.load(""), start=(start[0], start[1], 0.0), tracks=())
    with running("mpc_node", scenario, {"map_kind": "static"}) as world:
        goals = world.create_publisher(PoseStamped, "goal_pose", 1)
        world.publish_map(grid)
        world.spin_until(goals.get_subscription_count)
        world.begin()
        for change, end in enumerate(ends):
            goals.publish(staging.goal_message(Goal(*end), time.time()))
            world.spin_for(1.25)
            cells = grid.cells.copy()
            cells[tuple(free[change])] = OCCUPIED
            world.publish_map(replace(grid, cells=cells))
            world.spin_for(1.25)
        gaps, overruns = np.diff(world.series("stamp")) * scenario.settings.rate, world.series("overruns")
        missed = int(np.maximum(gaps - 0.999, 0).astype(int).sum() + overruns[-1] - overruns[0])
        driving = sum(tick["state"] == "driving" for tick in world.ticks)
        size = " x ".join(map(str, grid.cells.shape[::-1]))
        return [
            [f"{size} map, {changes} new maps and goals: ticks missed", f"{missed} of {len(gaps)} ({driving} driving)"],
            ["... longest from timer to command", f"{world.series('latency_ms').max():.1f} ms"],
            ["... peak memory", f"{world.memory('VmHWM'):.0f} MB"],
        ]


class Navigator:
    """Sends `follow_path` goals as a behaviour tree does: the ring from where the robot is."""

    def __init__(self, world: World) -> None:
        from nav2_msgs.action import FollowPath

        self._world, self._action = world, FollowPath
        # A node of its own, so that the time of an answer includes none of the world's work.
        self._node, self._executor = rclpy.create_node("navigator"), SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._client = ActionClient(self._node, FollowPath, "follow_path")
        self._handle: Any = None
        lifecycle = world.create_client(ChangeState, "controller_server/change_state")
        world.spin_until(lambda: lifecycle.service_is_ready() and self._client.server_is_ready())
        world.spin_for(1.0)  # for the server to discover us too
        for transition in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
            world.spin_until(lifecycle.call_async(ChangeState.Request(transition=Transition(id=transition))).done)

    def send(self, poses: int, direction: int = 1) -> float:
        """Send a path of so many poses, and return the seconds until it was accepted."""
        _, x, y = self._world.plant.truth()[:3]
        angles = math.atan2(y, x) + direction * np.linspace(0.0, min(poses * CELL / RING, 5.0), poses)
        points = RING * np.column_stack([np.cos(angles), np.sin(angles)])
        goal = Goal(points[-1, 0], points[-1, 1], angles[-1] + direction * math.pi / 2, points[:-1])
        request = self._action.Goal(path=staging.goal_message(goal, time.time()))
        for _ in range(10):  # what has come meanwhile
            self._executor.spin_once(0)
        began = time.perf_counter()
        answer = self._client.send_goal_async(request)
        self._executor.spin_until_future_complete(answer, 10.0)
        waited, self._handle = time.perf_counter() - began, answer.result()
        if not self._handle or not self._handle.accepted:
            raise SystemExit("a goal was not accepted")
        self._handle.get_result_async()
        return waited

    def cancel(self) -> None:
        """Cancel the last goal."""
        self._handle.cancel_goal_async()


@contextmanager
def navigating() -> Iterator[tuple[World, Navigator]]:
    """An active `controller_server` in the hall, with a costmap at 10 Hz."""
    with running("controller_server", hall(), {"map_kind": "rolling"}) as world:
        world.create_timer(0.1, lambda: world.publish_map(costmap(world)))
        navigator = Navigator(world)
        world.begin()
        yield world, navigator


def acknowledgement(goals: int = 300) -> str:
    """Preempt at 10 Hz while the robot drives among people."""
    rows, random = [], np.random.default_rng(0)
    with navigating() as (world, navigator):
        for poses in (100, 200, 300, 1000):
            waits, began = [], time.monotonic()
            for count in range(goals):  # at every phase of the tick
                world.spin_for(max(began + 0.1 * count + random.uniform(0.0, 0.05) - time.monotonic(), 0.01))
                waits.append(1e3 * navigator.send(poses))
            figures = [f"{value:.1f} ms" for value in np.percentile(waits, [50, 99, 100])]
            rows.append([poses, f"{sum(wait <= 20 for wait in waits)} of {goals}", *figures])
    return markdown(["Poses in the path", "Within 20 ms", "Median", "99th percentile", "Worst"], rows)


def soak(minutes: int) -> str:
    """Change goals at 2 Hz, costmaps and tracks at 10 Hz, the tracks' names each 5 s; turn back and cancel at times."""
    random = np.random.default_rng(0)
    memory: list[str] = []
    with navigating() as (world, navigator):

        def edit(message: Any) -> None:
            epoch = int(world.elapsed / 5)
            message.joint_names = [f"{name} {epoch}" for name in message.joint_names]
            message.points = message.points[: 1 if epoch % 2 else None]  # only observed, half of the time

        world.edit_tracks = edit
        for count in itertools.count():
            navigator.send(int(random.integers(20, 400)), 1 if count % 120 < 80 else -1)
            if count % 50 == 49:
                navigator.cancel()
            world.spin_for(0.5)
            if world.elapsed >= 60 * (len(memory) + 1):
                memory.append(f"{world.memory('VmRSS'):.1f}")
                if len(memory) == minutes:
                    break
    return markdown(["Minute", *map(str, range(1, minutes + 1))], [["Resident MB", *memory]])


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="node, goals or soak (default: the first two)")
    parser.add_argument("--map", type=Path, help="a map_server YAML file, in place of the made-up 2000 x 2000 map")
    parser.add_argument("--minutes", type=int, default=10, help="of the soak (default: 10)")
    arguments = parser.parse_args()

    def node() -> str:
        grid = load_map(arguments.map) if arguments.map else rooms()
        return markdown(["Measure", "Value"], overhead() + large_map(grid))

    parts = {
        "node": (node, "node"),
        "goals": (acknowledgement, "controller-server"),
        "soak": (lambda: soak(arguments.minutes), "controller-server"),
    }
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"unknown part: {', '.join(unknown)}")
    start_ros()
    for name in arguments.parts or ["node", "goals"]:
        measure, page = parts[name]
        publish(name, f"{measure()}\n\nMeasured on {machine()}.", arguments.write, ROOT / "docs" / f"{page}.md")


if __name__ == "__main__":
    run(main)
