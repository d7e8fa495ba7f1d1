"""Turns a goal into new plans at each tick: the guide finds a way, and the convex program makes it drivable."""

import math

import numpy as np

from ..arrays import Records
from ..messages import Goal, Odometry, State
from ..parameters import Robot, Settings
from ..robot.dynamics import YAW, Plan
from ..robot.footprint import body_of
from ..safety.candidates import Candidate, Candidates
from ..safety.certificate import Rank, Source, Verdict
from ..safety.envelope import CAUSES, NOTHING
from ..safety.situation import Situation
from ..solvers import make_solver
from ..world.forecast import Forecast
from .arrival import Arrival, attainable
from .detour import keeps_detour
from .escape import escape
from .facing import faced, should_face
from .formulation.cost import Objective
from .formulation.limits import tighter
from .guide.follower import Obstacle
from .guide.guide import Guide
from .iteration import Iterate, iterate
from .lookout import Lookout
from .objective import objective
from .pacing import Pacer, is_held
from .reference import Reference, first_guess, known_until
from .second_look import SecondLook
from .slowing import caps_along, slowed
from .swing import swung
from .timegrid import knots

_ROUNDS = 3  # iterations from the first guess of a tick, at most
_DAMPING_GROWTH = 8.0  # from one round to the next

# Metres inside a track's margin, beyond which a plan is not iterated on:
_NEAR_MISS = 0.02  # if the last tick found no clear plan either
_MODEL_ERROR, _LEFT_BY_A_ROUND = 0.005, 0.5  # if that is also more than this share of what the round before lacked

_CORNERED, _CROWDED = 0.03, 0.1  # m inside a track's margin: from which an escape is tried, and one round is enough
_ESCAPE_PERIOD = 0.09  # s from one escape to the next, by the clock or by the newest sighting
_HESITATING = 1.0  # s without moving, after which the robot keeps close to the guide's way
_CAREFUL = 1.5  # s for which it then does
_STUCK_AT_GOAL = 2.0  # s without moving, after which any place within the tolerance will do
_FREE_DETOUR = 1.0  # m, from which plans among people need no lanes
_SLOW = 0.1  # share of the top speed, below which a robot that is hindered counts as waiting
_NO_PATH = np.empty((0, 2))


class Proposer:
    """Owns the goal, and all that planning remembers between ticks.

    iterate: the latest iteration whose plan was the best of its tick. pacer: knows what the guard allows.
    """

    def __init__(self, robot: Robot, settings: Settings) -> None:
        self._body, self._settings = body_of(robot), settings
        self.solver = make_solver(settings.solver)
        self.goal: Goal | None = None
        self._given: Goal | None = None  # `goal`, with a heading that may not apply
        self._turns = robot.max_turn_rate > 0
        self._guide = Guide()
        self.reset()

    @property
    def way(self) -> Plan | None:
        """The guide's way."""
        return self._guide.way

    def reset(self) -> None:
        """Forget all but the goal and the progress along its path."""
        self.iterate: Iterate | None = None
        self._arrival, self._lookout, self.pacer = Arrival(), Lookout(), Pacer()
        self.second_look = SecondLook()
        self._slowed_by = NOTHING  # what in the speed envelope holds the robot back
        self._epoch: float | None = None  # the origin of the plans' knots
        self._careful_until = -math.inf
        self._escaped_at = self._escaped_seen = -math.inf  # when an escape was last tried, and the newest sighting then
        self._found_none = False  # no plan of the last tick was clear
        self._crowded = False  # nor did any come near to it, for tracks
        self._rounds = 0  # iterations in this tick
        self._solver_failure = ""
        self._exposed = False  # the guard refused the last new plan
        self._followed: tuple[Plan, Goal | None] | None = None  # the way of this tick, and its end
        self._guide.forget()
        self._guide.cost_to_go.forget()

    def interrupt(self) -> None:
        """Drop the way, since the robot is being stopped."""
        self._guide.forget()

    def configure(self, robot: Robot, settings: Settings) -> None:
        """Take another robot or other settings."""
        if settings.solver != self._settings.solver:
            self.solver = make_solver(settings.solver)
        body = body_of(robot)
        if not np.array_equal(body.vertices, self._body.vertices) or body.radius != self._body.radius:
            self._guide.cost_to_go.forget()
        self._body, self._settings, self._turns = body, settings, robot.max_turn_rate > 0
        self._guide.cost_to_go.refresh()
        self.goal = self._given and attainable(self._given, self._turns)

    def set_goal(self, goal: Goal | None) -> bool:
        """Replace the goal, and keep as much of the search as still applies. Tell whether it is a new one."""
        if goal is self._given:
            return False
        self._given, goal = goal, goal and attainable(goal, self._turns)
        old, self.goal, cost_to_go = self.goal, goal, self._guide.cost_to_go
        new = goal is None or cost_to_go.set_goal(goal, self._settings.path_tolerance)
        if goal is None or new:
            self._guide.forget()
            self._lookout, self.second_look = Lookout(), SecondLook()
        elif old is None or cost_to_go.stale or _turned(old, goal):
            self._guide.reconsider()
        if goal is None or old is None or math.hypot(goal.x - old.x, goal.y - old.y) > goal.tolerance / 2:
            self._arrival = Arrival()
        elif _turned(old, goal):
            self._arrival.stayed = False
        return new

    def horizon(self, now: float, forecast: Forecast) -> float:
        """Return the seconds that a plan should last."""
        way, full = self._guide.way, self._settings.horizon
        arrives_in = way.times.item(-1) - now if way and self._guide.arrives else math.inf
        return self._arrival.horizon(full, arrives_in) if forecast.guessed else full

    def begin(self, situation: Situation) -> None:
        """Note a tick, whether or not plans will be wanted in it."""
        self.pacer.begin(situation)
        self._epoch = situation.now if self._epoch is None else self._epoch
        self._followed, self._rounds, self._exposed = None, 0, False

    def propose(self, candidates: Candidates, odometry: Odometry | None) -> None:
        """Offer new plans until one is clear, or none is left to try. A second call in a tick searches no way."""
        if self._followed is not None:
            way, end = self._followed
            self._try_escape(candidates)
            if not candidates.clear:
                self._follow(candidates, way, False, end)
            return
        assert self.goal is not None and odometry is not None
        situation, guide, arrival = candidates.situation, self._guide, self._arrival
        self._solver_failure = ""
        goal = self._approach(situation, self.goal, odometry)
        if self._look_round(candidates):
            return
        new_way, creeps = False, self._slowed_by != NOTHING
        if arrival.settled:
            guide.forget()
        else:
            new_way = guide.update(situation, goal, lambda: candidates.remainder, self._found_none, creeps)
        candidates.stopwatch.lap("guide")
        if guide.way is not None:
            self._follow(candidates, guide.way, new_way, goal if guide.arrives else None)
        elif not (brake := candidates.offer_brake()).verdict.clear:
            # The robot would stay, but something is coming or the way to a stop is not free.
            arrival.settled = arrival.parked = False
            self._follow(candidates, brake.plan, False, None)
        if situation.reserve is None:  # Otherwise the second call has more to escape with.
            self._try_escape(candidates)
        self._found_none = not candidates.clear
        self._crowded = candidates.best is not None and _lack_among_tracks(candidates.best.verdict) > _CROWDED
        guide.search_on(situation, goal, lambda: candidates.remainder, self._rounds, candidates.clear)
        candidates.stopwatch.lap("guide")

    def status(self, situation: Situation, chosen: Candidate) -> tuple[State, str]:
        """Say what the robot is doing under the plan that was chosen after `propose`."""
        return self.second_look.review(situation, *self._status(situation, chosen))

    def _status(self, situation: Situation, chosen: Candidate) -> tuple[State, str]:
        guide = self._guide
        if self._arrival.arrived:
            return State.ARRIVED, "at the goal"
        if self._solver_failure and chosen.source is not Source.NEW:
            return State.STOPPING, self._solver_failure
        if chosen.source is Source.BRAKE and self._exposed:
            return State.DRIVING, "the guard brakes, since someone may be near"
        if self._arrival.settled:
            return State.DRIVING, "settling at the goal"
        slow = situation.speed < _SLOW * situation.limits.values.speed
        if guide.following:
            obstacle = guide.following.obstacle
            if slow and (obstacle is Obstacle.TRACK or chosen.verdict.shortfall.track_at_rest):
                return State.WAITING, Obstacle.TRACK.value
            if guide.way is None and slow:
                return State.BLOCKED, guide.cost_to_go.trouble or obstacle.value
            if guide.way is None or not guide.stuck(situation.now):
                return _driving(chosen, guide.way is None, self._why_slow(situation))
        if guide.cost_to_go.trouble:
            return State.BLOCKED, guide.cost_to_go.trouble
        if self._lookout.looking:
            return State.DRIVING, "looking round, since unseen space is in the way"
        if (guide.searching and not guide.exhausted) or guide.cost_to_go.march is None:
            return State.SEARCHING, "looking for a way"
        if (guide.hindered or chosen.verdict.shortfall.track_at_rest) and slow:
            return State.WAITING, Obstacle.TRACK.value
        if guide.way is None and not guide.exhausted:
            return State.SEARCHING, "stopping to look for a way"
        if guide.way is None or guide.blocked(situation.now):
            unseen = ": unseen space is in the way" if self._lookout.held_up else ""
            return State.BLOCKED, f"no motion that the robot can make leads on{unseen}"
        return _driving(chosen, False, self._why_slow(situation))

    def finish(self, situation: Situation, resting: bool) -> bool:
        """Tell whether the goal may be dropped, at a tick whose state is ARRIVED."""
        return self.goal is not None and self._arrival.finish(situation, self.goal, resting)

    def distance_to_goal(self, situation: Situation) -> float:
        """Return the metres along the way that is left, or in a straight line while there is no way."""
        if self.goal is None:
            return 0.0
        distance = self._guide.distance(situation)
        return math.hypot(self.goal.x - situation.x, self.goal.y - situation.y) if distance == math.inf else distance

    def _approach(self, situation: Situation, goal: Goal, odometry: Odometry) -> Goal:
        """Update the arrival, and return the goal to steer for: once parked, the robot's own position."""
        route, arrival, was_parked = self._guide.cost_to_go.route, self._arrival, self._arrival.parked
        if route is not None:
            route.join(situation.x, situation.y)
        stuck = self._guide.stuck(situation.now, _STUCK_AT_GOAL)
        arrival.update(situation, goal, odometry, route is None or route.finished, stuck)
        if route is not None:
            route.done |= arrival.arrived
        if arrival.parked and not was_parked:
            self._guide.forget()
        if arrival.parked:
            return Goal(situation.x, situation.y, goal.yaw, None, goal.tolerance, goal.yaw_tolerance)
        return goal

    def _look_round(self, candidates: Candidates) -> bool:
        """Offer a turn on the spot if unseen space holds the robot up, and tell whether it will be sent."""
        guide = self._guide
        march = None if self._arrival.parked else guide.cost_to_go.march
        if not self._lookout.offer(candidates, march, guide.hindered):
            return False
        guide.forget()  # What it has learnt from standing here was due to space that is now being seen.
        guide.survey(candidates.situation)
        self._found_none = False
        return True

    def _follow(self, candidates: Candidates, way: Plan, new_way: bool, end: Goal | None) -> None:
        """Iterate from the way if it is new, and otherwise, or if that fails, from the last plan.

        end: the goal, if the way ends there. It may have shifted a little since the way was found.
        """
        situation, self._followed = candidates.situation, (way, end)
        assert self._epoch is not None
        times = knots(situation.now, self._epoch, situation.horizon, self._settings)
        reference, previous = self._reference(situation, way, end), self.iterate
        rounds = self._most_rounds(situation)
        if new_way:
            guess = first_guess(situation, reference, times)
            wanted = objective(situation, guess, reference, False, self._caps(situation, guess))
            self._optimize(candidates, guess, wanted, rounds, previous)
            if candidates.clear or (self._crowded and self._rounds == 1):
                return
        guess, rounds = candidates.remainder.on_grid(times), 1 if new_way else rounds
        wanted = objective(situation, guess, reference, True, self._caps(situation, guess))
        self._optimize(candidates, guess, wanted, rounds, previous)

    def _caps(self, situation: Situation, guess: Plan) -> Records:
        """Return what the speed envelope and the guard allow at each knot, and note whether the first holds."""
        rows, cause = caps_along(situation, guess)
        self._slowed_by = cause if len(rows) and is_held(situation, rows["speed"].item(1)) else NOTHING
        return tighter(self.pacer.caps(situation, guess), rows)

    def _why_slow(self, situation: Situation) -> str:
        if self.pacer.holds(situation):
            return "the guard limits the speed, since someone may be near"
        return CAUSES[self._slowed_by]

    def _most_rounds(self, situation: Situation) -> int:
        """More rounds make no room among tracks. Such ticks are dear, and most of all with a path to look after."""
        if self._crowded:
            return 1
        return _ROUNDS - (situation.forecast.guessed and self._guide.cost_to_go.route is not None)

    def _try_escape(self, candidates: Candidates) -> None:
        """Offer an escape if the best plan so far comes close to touching a track."""
        if candidates.best is None:
            return
        shortfall = candidates.best.verdict.shortfall
        if max(shortfall.track_in_motion, shortfall.track_at_rest) <= _CORNERED:
            return
        situation = candidates.situation
        seen = float(situation.forecast.parts["seen"].max())
        if situation.now - self._escaped_at < _ESCAPE_PERIOD and seen - self._escaped_seen < _ESCAPE_PERIOD:
            return  # Little has changed, and the last one is still there to be followed.
        self._escaped_at, self._escaped_seen = situation.now, seen
        self._rounds += 1  # It costs about as much.
        if (plan := escape(situation)) and keeps_detour(situation, self._guide, plan):
            candidates.offer_new(plan)

    def _reference(self, situation: Situation, way: Plan, end: Goal | None) -> Reference:
        # A target far round a tight corner can pull the robot into a dead end.
        if self._guide.stuck(situation.now, _HESITATING) and not self._guide.hindered:
            self._careful_until = situation.now + _CAREFUL
        if end is not None and len(way.times) > 1:
            way = _ending_at(way, end)
        march, following = self._guide.cost_to_go.march, self._guide.following
        loose = self._guide.cost_to_go.loose and situation.settings.max_detour >= _FREE_DETOUR
        leg = march.terrain.path if march and not loose else _NO_PATH
        path = following.points if following else leg
        way = swung(situation, way, path)
        known = known_until(situation, way)
        if (slower := slowed(situation, way, known, self._slowed_by != NOTHING)) is not way:
            way, known = slower, known_until(situation, slower)
        if faces := should_face(situation):
            way = faced(situation, way, None if end is None else end.yaw)
            known = known_until(situation, way)
        return Reference(
            way=way,
            known_until=known,
            arrives=end is not None,
            has_heading=end is not None and end.yaw is not None,
            path=path,
            eager=situation.now > self._careful_until and not faces,
            on_line=following is not None and self._guide.way is not None,
            faces=faces,
        )

    def _optimize(
        self, candidates: Candidates, guess: Plan, wanted: Objective, rounds: int, previous: Iterate | None
    ) -> None:
        """Offer Algorithm 1's plan, and while that is not clear, iterate again with shorter steps.

        Shorter steps mend the error of the linear model. They make no room among tracks, so a plan that only comes
        too near those is given up once a round, or the last tick, has gained little.
        """
        hopeless = _NEAR_MISS if self._found_none else math.inf
        for attempt in range(rounds):
            self._rounds += 1
            damping = _DAMPING_GROWTH**attempt
            result = iterate(candidates.situation, guess, wanted, self.solver, candidates.stopwatch, damping, previous)
            if result.failure:
                self._solver_failure = result.failure
                return
            if not keeps_detour(candidates.situation, self._guide, result.linear):
                return
            candidate = candidates.offer_new(result.linear)
            fault = candidate.verdict.fault
            self._solver_failure = f"the solver's plan {fault}" if fault else ""
            if candidate is candidates.best:
                self.iterate = result
            self._exposed = candidate.unguarded
            if candidate.verdict.clear or candidates.clear or fault:
                return
            lacks = _lack_among_tracks(candidate.verdict)
            touches = candidate.verdict.rank > Rank.UNTOUCHED
            if lacks > hopeless and (attempt or not touches):  # A contact is always worth a second try.
                return
            hopeless = max(_LEFT_BY_A_ROUND * lacks, _MODEL_ERROR) if lacks else math.inf
            guess, previous = result.linear, result
            if candidate.verdict.excess:  # The plan goes where the guess did not.
                wanted = wanted._replace(caps=tighter(wanted.caps, caps_along(candidates.situation, guess).rows))


def _ending_at(way: Plan, end: Goal) -> Plan:
    """Return a way whose last state is at a goal."""
    last = way.states[-1].tolist()[: YAW + 1]
    yaw = last[YAW]
    pose = [end.x, end.y, yaw if end.yaw is None else yaw + math.remainder(end.yaw - yaw, math.tau)]
    if pose == last:
        return way
    states = way.states.copy()
    states[-1, : YAW + 1] = pose
    return Plan(way.holonomic, way.times, states, way.controls)


def _driving(chosen: Candidate, stops: bool, why_slow: str) -> tuple[State, str]:
    """Return the state of a robot that nothing holds up yet. stops: it brakes for what is on its path."""
    if stops:
        return State.DRIVING, "stopping for what is on the path"
    if chosen.source is not Source.NEW and why_slow:
        return State.DRIVING, why_slow
    if chosen.source is Source.BRAKE:
        return State.STOPPING, "no new plan passed the certificate"
    if chosen.source is Source.LAST:
        return State.DRIVING, "no new plan passed the certificate: following the last"
    return State.DRIVING, why_slow


def _lack_among_tracks(verdict: Verdict) -> float:
    """Return the metres by which a plan comes inside a track's margin, or 0 if it lacks static clearance too."""
    shortfall = verdict.shortfall
    return 0.0 if shortfall.static else max(shortfall.track_in_motion, shortfall.track_at_rest)


def _turned(old: Goal, new: Goal) -> bool:
    if old.yaw is None or new.yaw is None:
        return old.yaw != new.yaw
    return abs(math.remainder(new.yaw - old.yaw, math.tau)) > new.yaw_tolerance / 2
