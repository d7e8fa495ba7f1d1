"""Gazebo Classic 11, in the root that scripts/install-gazebo makes, stepped in lockstep through lockstep.cc."""

import contextlib
import copy
import functools
import hashlib
import itertools
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from ciao_star_ros.sim import sdf
from ciao_star_ros.sim.hardware.legs import has_legs, legs
from ciao_star_ros.sim.scenario.format import position_of

HERE = Path(__file__).parent
PATIENCE = 300  # s, for the server's answer on a busy machine
# Bottom and top, m. The robot touches a person's whole disc, which the laser passes over; the legs clear the robot.
DISC, LEG = (0.0, 0.1), (0.26, sdf.HEIGHT)

# Gazebo's own setup.sh names a model server on the internet, so it is not used.
ENVIRONMENT = {
    "PATH": "/usr/sbin:/usr/bin:/sbin:/bin",
    "GAZEBO_MASTER_URI": "http://127.0.0.1:11345",
    "GAZEBO_IP": "127.0.0.1",
    "GAZEBO_MODEL_DATABASE_URI": "",
    "GAZEBO_RESOURCE_PATH": "/usr/share/gazebo-11",
}
# Brings up loopback, the only interface of a new network namespace (SIOCSIFFLAGS, IFF_UP), and enters the root.
ENTER = """
import fcntl, os, socket, struct, sys
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 1))
os.execvp("chroot", ["chroot", *sys.argv[1:]])
"""


@functools.cache
def root():
    script = HERE.parents[1] / "scripts/install-gazebo"
    return Path(subprocess.run([script], check=True, stdout=subprocess.PIPE, text=True).stdout.strip())


def inside(*command):
    """Return a command that runs `command` in the root, cut off from every network."""
    return [shutil.which("unshare"), "--net", sys.executable, "-S", "-c", ENTER, root(), *command]


@functools.cache
def plugin():
    """Build lockstep.cc once for each version of it, and return the library's path within the root."""
    source = (HERE / "lockstep.cc").read_bytes()
    library = f"/opt/lockstep-{hashlib.sha256(source).hexdigest()[:12]}.so"
    if not (root() / library[1:]).exists():
        build = "g++ -std=c++17 -w -shared -fPIC -x c++ - -o $0.$$ $(pkg-config --cflags --libs gazebo) && mv $0.$$ $0"
        subprocess.run(inside("sh", "-c", build, library), input=source, env=ENVIRONMENT, check=True)
    return library


class Reading(NamedTuple):
    """The true state in the world's frame, the wheels, the first obstacle touched since the last one, and a scan."""

    time: float
    x: float
    y: float
    yaw: float
    vx: float
    vy: float
    omega: float
    wheel_angles: np.ndarray
    wheel_speeds: np.ndarray
    touched: str | None
    ranges: np.ndarray


def _walkers(scenario):
    return [track for track in scenario.tracks if has_legs(scenario, track)]


def _reshape(model, radius, bottom, top):
    for part in model.findall("link/*[geometry]"):
        part.find("pose").text = f"0 0 {(bottom + top) / 2} 0 0 0"
        part.find(".//radius").text, part.find(".//length").text = str(max(radius, 1e-3)), str(top - bottom)


def _add_legs(scenario, world):
    """Each leg is one more moving obstacle to lockstep.cc, numbered after the tracks."""
    numbers = itertools.count(len(scenario.tracks))
    for track in _walkers(scenario):
        person = world.find(f"model[@name='{sdf.model_name(track)}']")
        _reshape(person, track.radius, *DISC)
        for radius in legs(track, np.zeros(1))[:, 0, 2]:
            leg = copy.deepcopy(person)
            leg.set("name", f"track_{next(numbers)}")
            _reshape(leg, radius, *LEG)
            world.append(leg)


def _world(scenario, descriptor):
    """Return the exported world with lockstep.cc in place of gazebo_ros_pkgs, which Debian lacks."""
    document = sdf.world(scenario, classic=True)
    world = document.find("world")
    torque = world.findtext(".//max_wheel_torque")
    for parent in world.findall(".//plugin/.."):
        parent.remove(parent.find("plugin"))
    for actor in world.findall("actor"):  # an actor is neither seen by the laser nor touched
        actor.tag = "model"
        actor.remove(actor.find("script"))
        ElementTree.SubElement(actor, "static").text = "true"
        ElementTree.SubElement(actor, "pose").text = f"0 0 {sdf.PARKED} 0 0 0"
    _add_legs(scenario, world)
    world.find(".//sensor/always_on").text = "false"
    world.find("physics/real_time_update_rate").text = "0"
    lockstep = ElementTree.SubElement(world, "plugin", name="lockstep", filename=plugin())
    ElementTree.SubElement(lockstep, "socket").text = str(descriptor)
    ElementTree.SubElement(lockstep, "wheel_torque").text = torque
    return sdf.to_text(document)


class Classic(contextlib.ExitStack):
    """A server with a scenario's world. `reading` is its present state; leaving the context ends it."""

    def __init__(self, scenario, log):
        super().__init__()
        self._scenario, self._elapsed = scenario, 0.0
        with contextlib.ExitStack() as stack:
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=root() / "tmp")))
            self._socket, theirs = socket.socketpair()
            stack.enter_context(self._socket).settimeout(PATIENCE)
            self._replies = stack.enter_context(self._socket.makefile("rb"))
            (home / "world.sdf").write_text(_world(scenario, theirs.fileno()))
            with theirs, open(log, "w") as output:
                self.server = subprocess.Popen(
                    inside("gzserver", "--verbose", "--seed", "1", f"/tmp/{home.name}/world.sdf"),
                    env=ENVIRONMENT | {"HOME": f"/tmp/{home.name}"},
                    pass_fds=[theirs.fileno()],
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                )
            stack.callback(self.server.wait)
            stack.callback(self.server.kill)
            self._log = log
            self.reading = self._read()
            self.push(stack.pop_all())

    def step(self, duration, wheel_speeds, scan=False, hold=False):
        """Simulate `duration` seconds with the left and right motor set to these rad/s. Return the new reading.

        hold: the scenario's time, which moves the tracks, stands still.
        """
        request = [round(duration / sdf.STEP), scan, *wheel_speeds]
        start, end = self._elapsed, round(self._elapsed + (0.0 if hold else duration), 6)
        self._elapsed = end
        times = np.array([start, end])
        moves = [(track, np.column_stack(position_of(track, times))) for track in self._scenario.tracks]
        moves += [(track, leg[:, :2]) for track in _walkers(self._scenario) for leg in legs(track, times)]
        for track, places in moves:
            if track.waypoints[0, 0] <= end <= track.waypoints[-1, 0]:
                request += [*places.ravel(), 0.0]
            else:
                request += [0.0, 0.0, 0.0, 0.0, sdf.PARKED]
        self._socket.sendall(np.array([len(request), *request], float).tobytes())
        self.reading = self._read()
        return self.reading

    def _read(self):
        if not (head := self._replies.read(8)):
            raise RuntimeError(f"gzserver ended: see {self._log}")
        values = np.frombuffer(self._replies.read(8 * int(np.frombuffer(head)[0])))
        touched = {-2: None, -1: "static"}.get(values[11], f"track {values[11]:.0f}")
        return Reading(round(values[0], 6), *values[1:7].tolist(), values[7:9], values[9:11], touched, values[12:])
