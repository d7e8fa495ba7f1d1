"""An MPPI controller on pytorch-mppi, to compare with. It has the size of Nav2's, and none of its code or critics.

It is given every advantage that costs it no time in a tick: the exact model, and distance and cost-to-go fields of
the whole known map, which stand in for a costmap and a global planner.
"""

import math
from dataclasses import dataclass

import numpy as np
import pytorch_mppi
import shapely
import torch
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ciao_star_ros.arrays import Floats
from ciao_star_ros.errors import InputError
from ciao_star_ros.messages import Command, Goal, Odometry, State
from ciao_star_ros.robot.dynamics import A1, A2, OMEGA, STATES, V1, V2, YAW, Plan, X, Y
from ciao_star_ros.sim.scenario.format import Scenario
from ciao_star_ros.world.forecast import MOVING_CAPSULE, cover
from ciao_star_ros.world.prediction import Predictor
from ciao_star_ros.world.tracks import Track

SAMPLES, STEPS = 2000, 56
_CELL, _BORDER = 0.025, 6.0  # m: of the fields, and around start and goal
_NEAREST = 16  # tracks that count
_GAIN = 4.0  # 1/s, from a speed's error to the acceleration; low enough that the speed never overshoots


@dataclass(frozen=True)
class Tuning:
    """The sampling and the costs. Costs are in metres of progress, averaged over the horizon."""

    noise: float = 0.5  # of each control's limit
    knots: int = 6  # of the noise over the horizon; `STEPS` makes it white
    temperature: float = 0.05
    collision: float = 100.0
    static_range: float = 0.15  # m of clearance below which a cost sets in
    track_range: float = 0.4
    known_track_range: float = 0.2  # where their future is known exactly
    nearness: float = 3.0  # that cost at the safety margin
    heading: float = 0.3  # for a wheeled robot that faces away from the way


class _Sampler(pytorch_mppi.MPPI):
    """Its noise is linear between knots, since the limits filter white noise away, and speed itself costs nothing."""

    knots = STEPS

    def _sample_noise(self, shape: tuple[int, ...]) -> torch.Tensor:
        noise = super()._sample_noise((shape[0], self.knots)).transpose(1, 2)
        return torch.nn.functional.interpolate(noise, STEPS, mode="linear", align_corners=True).transpose(1, 2)

    def _setup_action_cost_fn(self) -> None:
        self._compute_action_cost = torch.zeros_like

    def shift_nominal_trajectory(self) -> None:
        self.U: torch.Tensor = torch.cat([self.U[1:], self.U[-1:]])


def _shortened(vectors: torch.Tensor, most: float) -> torch.Tensor:
    if vectors.shape[1] == 1:
        return vectors.clamp(-most, most)
    return vectors * (most / torch.hypot(vectors[:, :1], vectors[:, 1:]).clamp(min=most))


class Mppi:
    """Takes the planner's place in `simulate`. It samples target velocities, which the model follows within all limits.

    predicts: it gets the planner's own forecast of the tracks. Otherwise they stand still, as in a costmap.
    """

    def __init__(self, scenario: Scenario, predicts: bool, tuning: Tuning | None = None) -> None:
        robot, self._tuning = scenario.robot, tuning or Tuning()
        if scenario.grid or robot.model == "ackermann":
            raise InputError(f"{scenario.name}: this MPPI takes neither a map nor an Ackermann robot")
        torch.set_num_threads(1)
        torch.manual_seed(0)
        self._scenario, self._robot, self._predicts = scenario, robot, predicts
        self._holonomic, self._dt = robot.model == "holonomic", 1 / scenario.settings.rate
        self._predictor, self._state = Predictor(), np.zeros(STATES)
        self._make_fields()
        outline = (
            shapely.segmentize(shapely.LinearRing(robot.footprint), 0.17).coords[1:] if robot.footprint else [(0, 0)]
        )
        self._outline, self._padding = (
            torch.tensor(outline, dtype=torch.float32),
            0.0 if robot.footprint else robot.radius,
        )
        high = torch.tensor([robot.max_speed, robot.max_speed if self._holonomic else robot.max_turn_rate])
        low = -high if self._holonomic else -torch.tensor([robot.max_reverse_speed, robot.max_turn_rate])
        self._sampler = _Sampler(
            self._advance,
            lambda state, control: torch.zeros(len(state)),
            STATES,
            torch.diag((self._tuning.noise * high) ** 2),
            num_samples=SAMPLES,
            horizon=STEPS,
            terminal_state_cost=lambda states, controls: self._cost(states[0]),
            lambda_=self._tuning.temperature,
            u_min=low,
            u_max=high,
            U_init=torch.zeros(STEPS, 2),
            sample_null_action=True,
        )
        self._sampler.knots = self._tuning.knots

    def _make_fields(self) -> None:
        scenario = self._scenario
        ends = np.array([scenario.start[:2], (scenario.goal.x, scenario.goal.y)])
        self._corner = ends.min(axis=0) - _BORDER
        x, y = np.meshgrid(
            *(np.arange(a, b, _CELL) for a, b in zip(self._corner, ends.max(axis=0) + _BORDER, strict=True)),
            indexing="ij",
        )
        distance = np.full(x.shape, _BORDER)
        if scenario.polygons:
            inside = shapely.contains_xy(shapely.union_all([shapely.Polygon(p) for p in scenario.polygons]), x, y)
            distance = _CELL * (ndimage.distance_transform_edt(~inside) - 0.5)
        for cx, cy, radius in scenario.circles:
            distance = np.minimum(distance, np.hypot(x - cx, y - cy) - radius)
        width = (
            shapely.LinearRing(self._robot.footprint).distance(shapely.Point(0, 0))
            if self._robot.footprint
            else self._robot.radius
        )
        coarse = _cost_to_go(distance[::4, ::4] - width, 4 * _CELL, ends[1] - self._corner)
        to_go = ndimage.map_coordinates(coarse, np.indices(x.shape) / 4, order=1, mode="nearest")
        slope = np.gradient(ndimage.uniform_filter(to_go, 8))
        fields = distance, to_go, np.arctan2(-slope[1], -slope[0])
        self._distance, self._to_go, self._downhill = (torch.tensor(field, dtype=torch.float32) for field in fields)

    def set_scene(self, scene: object) -> None:
        """The fields were made from the scenario."""

    def set_goal(self, goal: Goal) -> None:
        """The fields were made from the scenario."""

    def set_tracks(self, tracks: list[Track]) -> None:
        self._forecast = self._predictor.forecast(tracks, self._scenario.settings)

    def step(self, now: float, odometry: Odometry) -> Command:
        self._state[[X, Y, YAW]] = odometry.x, odometry.y, odometry.yaw
        self._discs = self._nearest_discs(now)
        with torch.inference_mode():
            target = self._sampler.command(torch.tensor(self._state))
            after = self._advance(torch.tensor(self._state[None]), target[None].double())[0].numpy()
        controls = (after - self._state)[None, [A1, A2, OMEGA]] / self._dt
        plan = Plan.roll_out(
            self._holonomic, self._state, now + np.array([0.0, self._dt]), np.ascontiguousarray(controls)
        )
        self._state = plan.states[-1].copy()
        velocity = complex(after[V1], after[V2]) * np.exp(-1j * after[YAW] * self._holonomic)
        return Command(State.DRIVING, "", (velocity.real, velocity.imag, after[OMEGA]), (0.0, 0.0), plan, False)

    def _nearest_discs(self, now: float) -> torch.Tensor:
        """Return x, y and radius of each track at each step: (tracks, 3, steps). An absent one is far away."""
        discs, row = (
            np.full((len(self._forecast.parts), 3, STEPS), 1e3) * [[1], [1], [0]],
            np.zeros(1, MOVING_CAPSULE)[0],
        )
        for part, disc in enumerate(discs):
            for k in range(STEPS if self._predicts else 1):
                then = now + (k + 1) * self._dt * self._predicts
                if cover(self._forecast, part, then, then, row):
                    disc[:, k:] = [[row["ax"]], [row["ay"]], [row["radius"] + row["spread"]]]
                else:
                    disc[:2, k:] = 1e3
        reach = self._robot.max_speed * self._dt * np.arange(STEPS)
        away = (np.hypot(discs[:, 0] - self._state[X], discs[:, 1] - self._state[Y]) - reach / 2).min(axis=1)
        nearest = np.argsort(away)[:_NEAREST]
        return torch.tensor(discs[nearest[away[nearest] < reach[-1] / 2 + 1.5]], dtype=torch.float32)

    def _advance(self, state: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
        robot, dt, axes = self._robot, self._dt, 2 if self._holonomic else 1
        v, a, after = state[:, V1 : V1 + axes], state[:, A1 : A1 + axes], state.clone()
        wanted = _shortened(target, robot.max_speed) if self._holonomic else target[:, :1]
        gain = min(_GAIN, robot.max_jerk / robot.max_accel)
        a1 = a + _shortened(_shortened(gain * (wanted - v), robot.max_accel) - a, robot.max_jerk * dt)
        travel = dt * v + dt * dt / 6 * (2 * a + a1)
        after[:, V1 : V1 + axes], after[:, A1 : A1 + axes] = v + dt / 2 * (a + a1), a1
        if self._holonomic:
            after[:, :2] += travel
            return after
        after[:, OMEGA] += (target[:, 1] - state[:, OMEGA]).clamp(-robot.max_turn_accel * dt, robot.max_turn_accel * dt)
        turn = dt / 2 * (state[:, OMEGA] + after[:, OMEGA])
        middle = state[:, YAW] + turn / 2
        after[:, X] += travel[:, 0] * middle.cos()
        after[:, Y] += travel[:, 0] * middle.sin()
        after[:, YAW] += turn
        return after

    def _cells(self, x: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        rows, columns = self._distance.shape
        i = ((x - self._corner[0]) / _CELL + 0.5).clamp_(0, rows - 1).int()
        return (i * columns + ((y - self._corner[1]) / _CELL + 0.5).clamp_(0, columns - 1).int()).long()

    def _cost(self, states: torch.Tensor) -> torch.Tensor:
        """Return the cost of each of the (samples, steps, 8) rollouts."""
        tuning, margin = self._tuning, self._scenario.settings.safety_margin
        x, y, yaw = (states[..., i].contiguous() for i in (X, Y, YAW))
        cells, cos, sin = self._cells(x, y), yaw.cos(), yaw.sin()
        cost = self._to_go.take(cells)
        if not self._holonomic:
            cost += tuning.heading * (1 - (yaw - self._downhill.take(cells)).cos()) * (cost > 1.0)
        static, moving = self._distance.take(cells), torch.full_like(x, math.inf)
        if self._robot.footprint and static.min() < self._outline.norm(dim=1).max() + tuning.static_range:
            for a, b in self._outline:
                static = static.minimum(self._distance.take(self._cells(x + a * cos - b * sin, y + a * sin + b * cos)))
        reach = self._outline.norm(dim=1).max()
        for cx, cy, radius in self._discs:
            moving = moving.minimum(((x - cx).square_() + (y - cy).square_()).sqrt_() - (radius + reach))
        urgency = torch.linspace(2.0, 0.2, STEPS)  # a collision soon is worse than one that can still be avoided
        known = self._predicts and self._scenario.prediction == "exact"
        track_range = tuning.known_track_range if known else tuning.track_range
        for gap, within in ((static, tuning.static_range), (moving, track_range)):
            gap = gap - (self._padding + margin)
            cost += tuning.nearness * (1 - gap / within).clamp_(min=0).square_() + tuning.collision * urgency * (
                gap < 0
            )
        return cost.mean(dim=1)


def _cost_to_go(clearance: Floats, cell: float, goal: Floats) -> Floats:
    """Return the length of the way to `goal` from each cell, where a metre counts for more near an obstacle."""
    index = np.pad(np.arange(clearance.size).reshape(clearance.shape), 2, constant_values=-1)
    weight = (1 + 3 * (1 - clearance / 0.3).clip(0, 1) ** 2 + 30 * (clearance < 0)).ravel()
    graph = sparse.csr_matrix((clearance.size,) * 2)
    for shift in ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1)):
        other = np.roll(index, shift, (0, 1))
        a, b = (ends[(index >= 0) & (other >= 0)] for ends in (index, other))
        graph += sparse.csr_matrix((cell * math.hypot(*shift) * (weight[a] + weight[b]) / 2, (a, b)), graph.shape)
    source = np.ravel_multi_index(tuple(np.rint(goal / cell).astype(int)), clearance.shape)
    return csgraph.dijkstra(graph, directed=False, indices=source).reshape(clearance.shape)
