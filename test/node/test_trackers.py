"""Each tracker's message, sent over DDS, becomes the tracks that it describes."""

import math
import sys

import numpy as np
import pytest
import shapely
from geometry_msgs.msg import Point, Point32, Pose, Quaternion, Vector3
from rclpy.duration import Duration
from rclpy.serialization import serialize_message
from rig import tracks_message
from visualization_msgs.msg import Marker, MarkerArray

from ciao_star_ros.errors import InputError
from ciao_star_ros.node.common.topics import stamp_of
from ciao_star_ros.node.inputs.trackers import polygon
from ciao_star_ros.node.inputs.trackers.trajectory import Adapter

QUARTER_TURN = Quaternion(z=math.sqrt(0.5), w=math.sqrt(0.5))


@pytest.fixture
def tracks_of(make_rig):
    """Sends messages to a node with this `tracks_type`, and returns the tracks that the planner then has."""
    rigs = []

    def send(kind, message):
        if not rigs:
            rigs.append(make_rig(parameters={"tracks_type": kind, "track_radius": 0.35}))
        (rig,) = rigs

        def stamped():
            for part in getattr(message, "markers", [message]):
                part.header.stamp, part.header.frame_id = stamp_of(rig.now), "map"
            return message

        rig.inputs["tracks"] = stamped
        rig.step(2)
        rig.until(lambda: rig.healthy)
        return rig.node.loop.inputs.tracks.read(rig.now, "map")

    return send


def extent(track):
    return tuple(np.ptp(track.outline, axis=0))


def place(track):
    return tuple(track.waypoints[-1, 1:])


def test_our_own_topic(rig):
    message = tracks_message(rig.now, [(1, 2, 0.5, 0), (3, 4, 0, 0)], ahead=(0.5, 1.5))
    rig.send("tracks", message)
    rig.until(lambda: rig.values["tracks_age"] != "never")
    track = rig.node.loop.inputs.tracks.read(rig.now, "map")[0]
    assert np.allclose(track.waypoints - [track.waypoints[0, 0], 0, 0], [(0, 1, 2), (0.5, 1.25, 2), (1.5, 1.75, 2)])
    assert (track.velocity, track.radius, track.observed) == ((0.5, 0.0), 0.3, False)


@pytest.mark.parametrize("frame", ["", "a", "abcd", "abcdefg"])
def test_the_serialized_message_is_read_whatever_its_alignment(frame):
    message = tracks_message(7.0, [(1, 2, 3, 4)], frame)
    message.points[0].velocities = []
    message.points[0].accelerations = message.points[1].velocities
    stamp, (sighting,) = Adapter(None).read(serialize_message(message), 0.0)
    assert (stamp, sighting.frame, sighting.name) == (7.0, frame, "0")
    assert (sighting.points.tolist(), sighting.velocity.tolist()) == ([[1, 2, 0], [4, 6, 0]], [3, 4, 0])


def test_markers(tracks_of):
    def marker(number, kind, **fields):
        pose = Pose(position=Point(x=3.0, y=float(number)), orientation=QUARTER_TURN)
        return Marker(id=number, type=kind, pose=pose, scale=Vector3(x=0.8, y=0.4, z=1.0), **fields)

    square = [Point(x=x, y=y) for x, y in ((0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0))]
    shapes = [marker(0, Marker.CYLINDER), marker(1, Marker.CUBE), marker(2, Marker.LINE_STRIP, points=square)]
    others = [
        marker(3, Marker.TEXT_VIEW_FACING),
        marker(4, Marker.ARROW),
        marker(5, Marker.LINE_STRIP, points=square[:4]),
    ]
    cylinder, cube, outline = tracks_of("markers", MarkerArray(markers=shapes + others))
    assert (place(cylinder), cylinder.radius, cylinder.observed) == ((3, 0), 0.4, True)
    assert extent(cube) == pytest.approx((0.4, 0.8))
    assert len(cube.outline) == 4 and shapely.Polygon(cube.outline).area == pytest.approx(0.32)  # all four sides
    assert (*place(outline), *extent(outline)) == pytest.approx((2.5, 2.5, 1, 1))
    assert len(tracks_of("markers", MarkerArray(markers=[Marker(id=1, action=Marker.DELETE)]))) == 2
    crowd = [Marker(action=Marker.DELETEALL), marker(0, Marker.SPHERE_LIST, points=square[:4])]
    assert len({track.name for track in tracks_of("markers", MarkerArray(markers=crowd))}) == 4


def test_too_many_corners_are_a_fault_of_the_topic(make_rig):
    rig = make_rig(parameters={"tracks_type": "markers"})
    crowd = Marker(type=Marker.CUBE_LIST, scale=Vector3(x=0.1, y=0.1), points=[Point(x=9.0)] * 501)
    rig.inputs["tracks"] = lambda: MarkerArray(markers=[crowd])
    rig.step()
    rig.until(lambda: "tracks: the outlines have 2004 corners, the limit is 2000" in rig.said[-1], 1.0)


def test_nav2_dynamic_covers_a_box_however_its_size_was_turned(interfaces, tracks_of):
    from nav2_dynamic_msgs.msg import Obstacle, ObstacleArray

    sizes = [Vector3(x=x, y=y, z=1.7) for x, y in ((0.8, 0.6), (-0.6, 0.8), (-0.8, -0.6), (0.0, 1.0), (0.0, 0.0))]
    obstacles = [Obstacle(position=Point(x=3.0, y=1.0), velocity=Vector3(y=0.5), size=size) for size in sizes]
    tracks = tracks_of("nav2_dynamic", ObstacleArray(obstacles=obstacles))
    assert (place(tracks[0]), tracks[0].velocity, tracks[0].outline) == ((3, 1), (0, 0.5), None)
    assert [track.radius for track in tracks] == pytest.approx([0.5, 0.5, 0.5, 0.5, 0.35])


def test_costmap_converter(interfaces, tracks_of):
    from costmap_converter_msgs.msg import ObstacleArrayMsg, ObstacleMsg

    message = ObstacleArrayMsg(obstacles=[ObstacleMsg(id=count, radius=0.2 * (count == 1)) for count in (1, 2, 3)])
    for obstacle in message.obstacles:
        obstacle.polygon.points = [Point32(x=3.0, y=0.0), Point32(x=4.0, y=0.0), Point32(x=4.0, y=2.0)][: obstacle.id]
        obstacle.velocities.twist.linear.x = 0.5
    circle, segment, triangle = tracks_of("costmap_converter", message)
    assert (place(circle), circle.radius, circle.velocity) == ((3, 0), 0.2, (0.5, 0))
    assert (place(segment), extent(segment), segment.radius) == ((3.5, 0), (1, 0), 0)
    assert np.allclose(triangle.outline + place(triangle), [(3, 0), (4, 0), (4, 2)])


def test_costmap_converter_skips_its_walls_and_nothing_that_may_move(interfaces, tracks_of):
    from costmap_converter_msgs.msg import ObstacleArrayMsg, ObstacleMsg

    def obstacle(number, y, speed=0.0, spin=0.0):
        made = ObstacleMsg(id=number)
        made.polygon.points = [Point32(x=3.0, y=y)]
        made.velocities.twist.linear.y, made.velocities.twist.angular.z = speed, spin
        return made

    pausing, unnamed = [obstacle(0, 1.0), obstacle(7, 2.0)], [obstacle(-1, 3.0, 0.01), obstacle(-1, 4.0, spin=1.0)]
    tracks = tracks_of("costmap_converter", ObstacleArrayMsg(obstacles=[obstacle(-1, 0.0), *pausing, *unnamed]))
    assert [place(track)[1] for track in tracks] == [1, 2, 3, 4]
    assert len({track.name for track in tracks}) == 4


def test_vision_detections_without_ids_keep_their_names(interfaces, tracks_of):
    from vision_msgs.msg import BoundingBox3D, Detection3D, Detection3DArray

    def seen(*places):
        poses = [Pose(position=Point(x=x, y=y), orientation=QUARTER_TURN) for x, y in places]
        boxes = [BoundingBox3D(center=pose, size=Vector3(x=1.0, y=0.5, z=2.0)) for pose in poses]
        return tracks_of("vision", Detection3DArray(detections=[Detection3D(bbox=box) for box in boxes]))

    left, right = seen((3.0, 1.0), (3.0, -1.0))
    assert (left.velocity, left.observed, extent(left)) == (None, True, pytest.approx((0.5, 1.0)))
    new, right_again, left_again = seen((8.0, 0.0), (3.1, -1.0), (3.0, 0.9))
    assert (left_again.name, right_again.name) == (left.name, right.name)
    assert len({new.name, left.name, right.name}) == 3


def test_people(interfaces, tracks_of):
    from people_msgs.msg import People, Person

    (track,) = tracks_of("people", People(people=[Person(name="a", position=Point(x=3.0), velocity=Point(y=-1.0))]))
    assert (track.name, place(track), track.velocity, track.radius) == ("a", (3, 0), (0, -1), 0.35)


def test_autoware(interfaces, tracks_of):
    from autoware_perception_msgs.msg import PredictedObject, PredictedObjects, PredictedPath, Shape

    def path(*poses):
        steps = [Pose(position=Point(x=x, y=y), orientation=turn) for x, y, turn in poses]
        return PredictedPath(path=steps, time_step=Duration(seconds=0.5).to_msg())

    walker = PredictedObject(shape=Shape(type=Shape.CYLINDER, dimensions=Vector3(x=0.5)))
    walker.kinematics.initial_pose_with_covariance.pose = Pose(position=Point(x=3.0), orientation=QUARTER_TURN)
    walker.kinematics.initial_twist_with_covariance.twist.linear.x = 1.0
    cart = PredictedObject(shape=Shape(dimensions=Vector3(x=1.6, y=1.2)))
    cart.kinematics.initial_pose_with_covariance.pose.position.x = 6.0
    start = (6.0, 0.0, Quaternion())
    cart.kinematics.predicted_paths = [path(start, (7.0, 0.0, Quaternion())), path(start, (6.5, 0.5, QUARTER_TURN))]
    person, straight, turning = tracks_of("autoware", PredictedObjects(objects=[walker, cart]))
    assert (person.radius, person.velocity, person.observed) == (0.25, pytest.approx((0, 1)), True)
    assert (extent(straight), straight.velocity, straight.observed) == (pytest.approx((1.6, 1.2)), (2, 0), False)
    assert (place(turning), turning.radius, turning.outline) == ((6.5, 0.5), pytest.approx(1.0), None)


def test_a_polygon_with_too_many_corners_is_covered():
    angles = np.linspace(0, math.tau, 500)
    outline = polygon(np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]))
    assert len(outline) <= 64 and np.hypot(*outline[:, :2].T).min() >= 1


def test_a_missing_package_is_named(make_rig, monkeypatch):
    monkeypatch.setitem(sys.modules, "people_msgs.msg", None)
    monkeypatch.delitem(sys.modules, "ciao_star_ros.node.inputs.trackers.people", raising=False)
    with pytest.raises(InputError, match="tracks_type: people needs the ROS package people_msgs"):
        make_rig(parameters={"tracks_type": "people"})
