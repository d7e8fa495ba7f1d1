"""Publishes what the lasers show: `detected_tracks` after each scan, their markers, and `laser_grid`."""

import array
import math

from geometry_msgs.msg import Transform, Twist
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import MarkerArray

from ...world.grid import Grid
from ...world.tracks import Track, disc_rows
from ..common.context import Context
from ..common.topics import set_pose, stamp_of
from ..inputs.lasers import Lasers
from .markers import draw_tracks

_GRID_PERIOD = 0.5  # s


class Sight:
    """Each message is built only while someone listens."""

    def __init__(self, context: Context, lasers: Lasers) -> None:
        self._lasers, topics = lasers, context.topics
        self._tracks = topics.advertise(MultiDOFJointTrajectory, "detected_tracks", 10)
        self._markers = topics.advertise(MarkerArray, "detected_markers", 1)
        self._grid = topics.advertise(OccupancyGrid, "laser_grid", 1)
        self._published = self._shown = -math.inf

    def publish(self, frame: str) -> None:
        """Publish what a new scan has shown, if there was one."""
        time, tracks = self._lasers.time, self._lasers.tracks
        if time in (self._published, -math.inf):
            return
        self._published, header = time, Header(stamp=stamp_of(max(time, 0.0)), frame_id=frame)
        if self._tracks.get_subscription_count():
            self._tracks.publish(_tracks_message(header, tracks))
        if self._markers.get_subscription_count():
            self._markers.publish(draw_tracks(header, disc_rows(tracks)))
        due = abs(time - self._shown) >= _GRID_PERIOD and self._grid.get_subscription_count()
        if due and (grid := self._lasers.grid()):
            self._shown = time
            self._grid.publish(_grid_message(header, grid))


def _tracks_message(header: Header, tracks: list[Track]) -> MultiDOFJointTrajectory:
    point = MultiDOFJointTrajectoryPoint()
    for track in tracks:
        transform, twist = Transform(), Twist()
        transform.translation.x, transform.translation.y = track.waypoints[0, 1:].tolist()
        twist.linear.x, twist.linear.y = track.velocity or (0.0, 0.0)
        point.transforms.append(transform)
        point.velocities.append(twist)
    return MultiDOFJointTrajectory(header=header, joint_names=[track.name for track in tracks], points=[point])


def _grid_message(header: Header, grid: Grid) -> OccupancyGrid:
    message = OccupancyGrid(header=header, data=array.array("b", grid.cells.tobytes()))
    (message.info.height, message.info.width), message.info.resolution = grid.cells.shape, grid.resolution
    set_pose(message.info.origin, *grid.origin)
    return message
