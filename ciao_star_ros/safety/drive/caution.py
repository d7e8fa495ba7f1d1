"""How much the robot slows down for a drive that has not done as it was told."""

import math

from ...parameters import Robot
from .diagnosis import UNEXPLAINED, Finding, Kind, diagnose
from .estimator import Estimator
from .latency import LONG_DELAY
from .log import STILL
from .watch import WINDOW

OLD_ODOMETRY = 0.25  # s: the watch would see a fault too late
_BLIND_PACE = 0.5  # with that, or with a long delay that is not stated

_CONFIRMED = 0.3  # s of lapses, after which they are the drive's; until then the delay may still be being learnt
_FORGIVING = 0.2  # s of lapses that a second without one takes off
_LONG_GAP = 0.1  # s by which a tick must be late to count as a confirmed lapse
_LONGEST_GAP = 0.5  # s, after which a drive should have stopped by itself
_SUSPECTED = 0.1  # s beyond the delay in use
_CUT, _LEAST_PACE, _CUT_PERIOD = 0.7, 0.35, 1.0  # the factor on the pace, its floor, and the s between two cuts
_LEAST_SHOWN = 0.25  # share of a stated limit, below which a measured one is not believed
_RECOVERY, _RECOVERY_TIME = 0.1, 3.0  # pace that is regained in so many seconds of driving without a lapse
_DOUBT_TIME = 30.0  # s of such driving
_INEXACT_DELAY, _INEXACT_ERROR = 0.05, 0.03  # s that are not stated, and m of tracking error


class Caution:
    """pace: the share of its limits that the robot may use. lapse: why it is not known to obey now, or nothing.

    shown: the limits that the drive has been found to have, by their names in `Limit`.
    lateness: the most seconds by which a tick has been late, while that keeps the drive in doubt.
    inexact: the drive may obey, but not so exactly that a plan at its very limits could be followed.
    """

    def __init__(self) -> None:
        self.pace, self.lapse = 1.0, ""
        self.inexact, self.lateness = False, 0.0
        self.shown: dict[str, float] = {}
        self._finding: Finding | None = None  # until the drive has obeyed for _DOUBT_TIME
        self._suspicion = UNEXPLAINED  # the last diagnosis; it becomes the finding if the next one agrees
        self._earned, self._blind = 1.0, False  # the pace by the lapses alone; and whether _BLIND_PACE applies
        self._lapsing = self._pose_lapsing = 0.0  # s
        self._since_cut = math.inf  # s
        self._obeying = self._recovering = 0.0  # s of driving since the last confirmed lapse, and the last step up

    @property
    def in_doubt(self) -> bool:
        """Whether the drive is in doubt: it lapses now, or has lately, or cannot be watched well."""
        return bool(self.lapse) or self._finding is not None or self._blind

    @property
    def stalled(self) -> bool:
        """Whether the drive ignores its commands altogether."""
        return bool(self.lapse) and self._suspicion.kind is Kind.STALLED

    @property
    def gain(self) -> float:
        """The share of its commanded speed that the drive is found to make, as under a collision monitor; else 1."""
        found = self._suspicion
        return min(found.number, 1.0) if found.kind is Kind.SCALED and found.limit == "speed" else 1.0

    def update(self, estimator: Estimator, robot: Robot, dt: float) -> None:
        """Take what a tick has shown, `dt` seconds after the one before."""
        watch = estimator.watch
        self.lapse, self._since_cut = _lapse(estimator), self._since_cut + dt
        self._blind = estimator.age > OLD_ODOMETRY or abs(estimator.latency.suspected) > LONG_DELAY
        self.inexact |= abs(estimator.latency.extra) > _INEXACT_DELAY or (
            watch.tracking_error > _INEXACT_ERROR and watch.told_to_move
        )
        # One correction of the pose shows for one window. What lasts longer is the drive's.
        self._pose_lapsing = self._pose_lapsing + dt if watch.pose_lapse else 0.0
        if estimator.explained:
            self._lapsing = self._pose_lapsing = 0.0
            if estimator.latency.extra > LONG_DELAY:  # That is what looked like a weak drive.
                self._finding, self._suspicion, self.shown = None, UNEXPLAINED, {}
        if estimator.lateness > _LONG_GAP:
            self._finding = Finding(Kind.UNKNOWN, f"a tick came {estimator.lateness:.2f} s late: is planner.rate kept?")
            self.lateness = min(max(self.lateness, estimator.lateness), _LONGEST_GAP)
            self._cut()
        elif (watch.velocity_lapse or self._pose_lapsing > WINDOW + _CONFIRMED) and watch.told_to_move:
            self._lapsing += dt
            if self._lapsing >= _CONFIRMED:
                self._confirm(diagnose(watch.samples, robot), robot, watch.beyond_dead_band or not watch.velocity_lapse)
        elif not self.lapse and watch.samples and max(map(abs, watch.samples[-1].measured)) > STILL:
            self._recover(dt)
        self.pace = min(self._earned, _BLIND_PACE if self._blind else 1.0)

    def advice(self, estimator: Estimator, stated_delay: float) -> str:
        """Say which of the stated limits or delays look wrong."""
        notes, extra = [self._finding.advice] if self._finding else [], estimator.latency.extra
        if estimator.age > OLD_ODOMETRY:
            notes.append("the odometry is old: check its rate and its stamps")
        if stated_delay + extra < -_INEXACT_DELAY:
            notes.append("the odometry answers commands before they are sent: its stamps are too early")
        elif abs(extra) > _INEXACT_DELAY:
            notes.append(f"planner.command_delay is {stated_delay:g} s, and the drive takes {stated_delay + extra:.2f}")
        return "; ".join(notes)

    def _confirm(self, found: Finding, robot: Robot, beyond_dead_band: bool) -> None:
        """At first many faults look alike, so a diagnosis counts once it has been repeated."""
        repeated = (found.kind, found.limit) == (self._suspicion.kind, self._suspicion.limit)
        self._suspicion, self._lapsing = found, 0.0
        if (repeated and found is not UNEXPLAINED) or found.kind is Kind.STALLED:
            self._finding = found
        elif self._finding is None or self._finding.kind is Kind.UNKNOWN:
            self._finding = Finding(Kind.UNKNOWN, found.advice if found is UNEXPLAINED else f"perhaps {found.advice}")
        if found.kind in (Kind.STALLED, Kind.DEAD_BAND) or not beyond_dead_band:
            self._obeying = 0.0  # But no cut: smaller commands would only be ignored the more.
        elif self.gain < 1:
            self._cut(_CUT)
            if repeated:  # That explains what looked like a limit.
                self._earned = _CUT
                self.shown = {name: value for name, value in self.shown.items() if name.startswith("turn")}
        else:
            self._cut()
            if repeated and found.kind in (Kind.CLIPPED, Kind.WEAK):
                self.shown[found.limit] = max(found.number, _LEAST_SHOWN * getattr(robot, f"max_{found.limit}"))

    def _cut(self, least: float = _LEAST_PACE) -> None:
        self._obeying = self._recovering = 0.0
        if self._since_cut >= _CUT_PERIOD:
            self._earned, self._since_cut = min(self._earned, max(_CUT * self._earned, least)), 0.0

    def _recover(self, dt: float) -> None:
        self._lapsing = max(self._lapsing - _FORGIVING * dt, 0.0)
        self._obeying, self._recovering = self._obeying + dt, self._recovering + dt
        if self._recovering >= _RECOVERY_TIME:
            self._earned, self._recovering = min(self._earned + _RECOVERY, 1.0), 0.0
        if self._obeying >= _DOUBT_TIME:
            self._finding, self._suspicion, self.shown, self.lateness = None, UNEXPLAINED, {}, 0.0


def _lapse(estimator: Estimator) -> str:
    if estimator.lateness:
        return "the tick is late"
    if estimator.watch.velocity_lapse:
        return "the robot does not follow its commands"
    if estimator.watch.pose_lapse:
        return "the pose does not follow the commands"
    if estimator.latency.suspected > estimator.latency.extra + _SUSPECTED:
        return "the drive may be later than the plans assume"
    return f"the odometry is more than {OLD_ODOMETRY:g} s old" if estimator.age > OLD_ODOMETRY else ""
