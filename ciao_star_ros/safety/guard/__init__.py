"""The guard: whatever people do, the robot has slowed to a creep before anyone can touch it. docs/guard.md argues why.

With each scan, and without the tracker:

    shadows   where the scan leaves room for a leg
    walls     which returns are walls, which nobody passes
    spread    where someone may be, and how far they have to walk from there to each cell
    memory    runs those three, and keeps their results for the next scan

At each tick:

    check     whether a stop after this tick reaches the creep in time
"""
