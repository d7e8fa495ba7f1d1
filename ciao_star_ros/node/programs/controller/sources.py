"""Stop while one of the costmap's sources is silent, as Nav2's server does. A published costmap does not tell."""

from collections.abc import Callable, Sequence
from typing import Any

import sensor_msgs.msg

from ....errors import InputError
from ....nav2.layers import Sensor
from ....runtime.faults import Cause, Fault, Input
from ....runtime.report import Report
from ....runtime.tick import Tick
from ...common.node_context import NodeContext
from ...control_loop import ControlLoop

_KINDS = ("LaserScan", "PointCloud2", "Range")
_SLACK = 0.1  # s for which a message may wait for our one executor thread


class _Source(Input):
    """Only the time of arrival counts, so no message is unpacked."""

    def __init__(self, context: NodeContext, sensor: Sensor) -> None:
        if sensor.kind not in _KINDS:
            raise InputError(f"local_costmap.{sensor.key}.data_type: cannot watch a {sensor.kind!r:.60} for silence")
        kind = getattr(sensor_msgs.msg, sensor.kind)
        super().__init__(context.topics.listen(kind, sensor.topic, self._hear, stored=False, raw=True), Cause.GRID)
        self._context, self.timeout = context, sensor.timeout + _SLACK

    def _hear(self, message: Any) -> None:
        self.stamp = self._context.now()


class WatchfulLoop(ControlLoop):
    """A control loop for which each sensor with a timeout is one more input."""

    def __init__(self, context: NodeContext, on_report: Callable[[Report], None], sensors: Sequence[Sensor]) -> None:
        super().__init__(context, on_report)
        self._sources = [_Source(context, sensor) for sensor in sensors if sensor.timeout]

    def _submit(self, tick: Tick, faults: list[Fault], began: float) -> None:
        faults = list(faults)
        for source in self._sources:
            try:
                source.check(self._context.now(), source.timeout)
            except Fault as fault:
                faults.append(fault.with_traceback(None))
        super()._submit(tick, faults, began)
