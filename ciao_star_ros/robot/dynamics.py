"""The motion of all three robot models under piecewise constant controls.

A state is x, y, yaw, yaw rate, two velocities and two accelerations; a control is two jerks and the yaw acceleration.
A holonomic robot (the paper's robot, with a heading) has both axes, in the planning frame. A wheeled robot has the
first only, along its heading. An Ackermann robot is a wheeled robot with |omega| <= |v| / min_turn_radius.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..jit import inlined, kernel, leaf

X, Y, YAW, OMEGA, V1, V2, A1, A2 = range(8)
J1, J2, TURN = range(3)
STATES, CONTROLS = 8, 3
Motion = tuple[Floats, Floats, Floats]  # the times, states and controls of a `Plan`

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_PIECE = 0.4  # rad of turning per quadrature: the error stays below 1e-7 of the distance


@leaf
def wrap(angle: float) -> float:
    """Return the same angle within [-pi, pi)."""
    return angle - 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)


@leaf
def _pieces(x: Floats, u: Floats, h: float) -> int:
    turn = (abs(x[OMEGA]) + abs(u[TURN]) * h) * h
    return 1 + int(turn / _PIECE) if turn < 100.0 else 1


@inlined
def _direction(middle: float, c: float, s: float, yaw: float) -> tuple[float, float]:
    """Return the cosine and sine of a yaw, from those of the `middle` of its piece: by series, exact to 1e-13."""
    d = yaw - middle
    if not abs(d) <= _PIECE / 2:
        return math.cos(yaw), math.sin(yaw)
    q = d * d
    cosine = 1 - q * (1 / 2 - q * (1 / 24 - q * (1 / 720 - q * (1 / 40320))))
    sine = d * (1 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880)))))
    return c * cosine - s * sine, s * cosine + c * sine


@inlined
def _yaw_at(x: Floats, u: Floats, t: float) -> float:
    return x[YAW] + t * (x[OMEGA] + t * u[TURN] / 2)


@leaf
def advance(holonomic: bool, x: Floats, u: Floats, h: float, out: Floats) -> None:
    """Write the state after `h` seconds to `out`, which may be `x`. The integrator chains are exact."""
    dx = dy = 0.0
    if holonomic:
        dx = h * (x[V1] + h * (x[A1] / 2 + h * u[J1] / 6))
        dy = h * (x[V2] + h * (x[A2] / 2 + h * u[J2] / 6))
    elif h != 0 and (x[V1] != 0 or x[A1] != 0 or u[J1] != 0):
        pieces = _pieces(x, u, h)
        for piece in range(pieces):
            middle = _yaw_at(x, u, h * (piece + 0.5) / pieces)
            middle_c, middle_s = math.cos(middle), math.sin(middle)
            for i in range(4):
                t = h * (piece + _NODES[i]) / pieces
                ds = _WEIGHTS[i] * h / pieces * (x[V1] + t * (x[A1] + t * u[J1] / 2))
                c, s = _direction(middle, middle_c, middle_s, _yaw_at(x, u, t))
                dx += ds * c
                dy += ds * s
    out[X], out[Y] = x[X] + dx, x[Y] + dy
    out[YAW] = _yaw_at(x, u, h)
    out[OMEGA] = x[OMEGA] + h * u[TURN]
    for axis in range(2):
        out[V1 + axis] = x[V1 + axis] + h * (x[A1 + axis] + h * u[J1 + axis] / 2)
        out[A1 + axis] = x[A1 + axis] + h * u[J1 + axis]


@leaf
def linearize(holonomic: bool, x: Floats, u: Floats, h: float, jacobian: Floats) -> None:
    """Write [A B], the (8, 11) derivative of `advance` by state and control. A holonomic robot's is [A_D B_D]."""
    jacobian[:] = 0.0
    for i in range(STATES):
        jacobian[i, i] = 1.0
    jacobian[YAW, OMEGA], jacobian[YAW, STATES + TURN], jacobian[OMEGA, STATES + TURN] = h, h * h / 2, h
    for axis in range(2 if holonomic else 1):
        v, a, j = V1 + axis, A1 + axis, STATES + J1 + axis
        jacobian[v, a], jacobian[v, j], jacobian[a, j] = h, h * h / 2, h
        if holonomic:
            jacobian[axis, v], jacobian[axis, a], jacobian[axis, j] = h, h * h / 2, h * h * h / 6
    if holonomic:
        return
    pieces = _pieces(x, u, h)
    for piece in range(pieces):
        middle = _yaw_at(x, u, h * (piece + 0.5) / pieces)
        middle_c, middle_s = math.cos(middle), math.sin(middle)
        for i in range(4):
            t, dt = h * (piece + _NODES[i]) / pieces, _WEIGHTS[i] * h / pieces
            speed = x[V1] + t * (x[A1] + t * u[J1] / 2)
            c, s = _direction(middle, middle_c, middle_s, _yaw_at(x, u, t))
            c, s = dt * c, dt * s
            for axis in range(2):
                along, across = (c, -s * speed) if axis == 0 else (s, c * speed)
                jacobian[axis, V1] += along
                jacobian[axis, A1] += along * t
                jacobian[axis, STATES + J1] += along * t * t / 2
                jacobian[axis, YAW] += across
                jacobian[axis, OMEGA] += across * t
                jacobian[axis, STATES + TURN] += across * t * t / 2


@leaf
def planar_velocity(holonomic: bool, x: Floats) -> tuple[float, float]:
    """Return the velocity in the planning frame."""
    if holonomic:
        return x[V1], x[V2]
    return x[V1] * math.cos(x[YAW]), x[V1] * math.sin(x[YAW])


def body_velocity(holonomic: bool, state: Floats) -> tuple[float, float, float]:
    """Return vx, vy and omega in the robot's frame."""
    _, _, yaw, omega, v1, v2, _, _ = state.tolist()
    velocity = complex(v1, v2) * (turn(-yaw) if holonomic else 1)
    return velocity.real, velocity.imag, omega


def speed_of(state: Floats) -> float:
    """Return the speed, in m/s."""
    return math.hypot(state.item(V1), state.item(V2))


def turn(angle: float) -> complex:
    """Return the rotation by an angle."""
    return complex(math.cos(angle), math.sin(angle))


@kernel
def _roll_out(holonomic: bool, start: Floats, times: Floats, controls: Floats) -> Floats:
    states = np.empty((len(times), STATES))
    for i in range(STATES):
        states[0, i] = start[i]
    for k in range(len(controls)):
        advance(holonomic, states[k], controls[k], times[k + 1] - times[k], states[k + 1])
    return states


@leaf
def _interval_at(times: Floats, time: float) -> int:
    """Return the interval that holds a time: the first if it is earlier, and one past the last if it is later."""
    low, high = 0, len(times)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if time < times[middle] else (middle, high)
    return low


@leaf
def state_at(holonomic: bool, motion: Motion, time: float, out: Floats) -> None:
    """Write the state at a time to `out`."""
    times, states, controls = motion
    k = _interval_at(times, time)
    if k < len(controls):
        advance(holonomic, states[k], controls[k], max(time - times[k], 0.0), out)
    else:
        for i in range(STATES):
            out[i] = states[-1, i] if i <= YAW else 0.0


@leaf
def speed_at(motion: Motion, time: float) -> float:
    """Return a wheeled robot's forward speed at a time."""
    times, states, controls = motion
    k = _interval_at(times, time)
    h = max(time - times[k], 0.0)
    return states[k, V1] + h * (states[k, A1] + h * controls[k, J1] / 2) if k < len(controls) else 0.0


@kernel
def _sample(holonomic: bool, motion: Motion, at: Floats) -> Floats:
    sampled = np.empty((len(at), STATES))
    for i in range(len(at)):
        state_at(holonomic, motion, at[i], sampled[i])
    return sampled


@kernel
def _on_grid(holonomic: bool, motion: Motion, at: Floats) -> tuple[Floats, Floats]:
    """Return the states at `at`, and the controls that act halfway from each to the next."""
    times, _, controls = motion
    acting = np.zeros((len(at) - 1, CONTROLS))
    for i in range(len(acting)):
        k = _interval_at(times, (at[i] + at[i + 1]) / 2)
        for j in range(CONTROLS if k < len(controls) else 0):
            acting[i, j] = controls[k, j]
    return _sample(holonomic, motion, at), acting


@dataclass(frozen=True, eq=False)
class Plan:
    """Controls, each constant over an interval, and the states that they lead to. After its end the robot rests.

    times: (n + 1,) seconds on the planner's clock.
    states: (n + 1, 8) x, y, yaw, omega, v1, v2, a1, a2. Axes 1 and 2 are x and y of the planning frame for a
        holonomic robot; otherwise axis 1 points forward and axis 2 stays zero.
    controls: (n, 3) jerk along axes 1 and 2, and yaw acceleration.
    """

    holonomic: bool
    times: Floats
    states: Floats
    controls: Floats

    @classmethod
    def roll_out(cls, holonomic: bool, start: Floats, times: Floats, controls: Floats) -> "Plan":
        """Return the true motion from the state `start`."""
        return cls(holonomic, times, _roll_out(holonomic, start, times, controls), controls)

    @property
    def motion(self) -> Motion:
        """The plan as kernels take it."""
        return self.times, self.states, self.controls

    def sample(self, times: ArrayLike) -> Floats:
        """Return the (m, 8) states at `times`."""
        return _sample(self.holonomic, self.motion, np.array(times, np.float64, ndmin=1))

    def state(self, time: float) -> Floats:
        """Return the state at one time."""
        state = np.empty(STATES)
        state_at(self.holonomic, (self.times, self.states, self.controls), float(time), state)
        return state

    def on_grid(self, times: Floats) -> "Plan":
        """Return this motion on other intervals; exactly so where each lies within one of the old."""
        return Plan(self.holonomic, times, *_on_grid(self.holonomic, self.motion, times))
