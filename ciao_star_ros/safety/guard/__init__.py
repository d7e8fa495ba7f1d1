"""The guard: whatever people do, the robot has slowed to a creep before anyone can touch it. docs/safety.md says why.

With each scan, and without the tracker:

    shadows   where the scan leaves room for a leg
    walls     which returns are walls, which nobody passes
    occupy    the cells in which someone may be
    spread    how far they have to walk from there to each cell
    memory    runs those four, and keeps their results for the next scan

At each tick:

    doors     how near a door may be, if any wall can open
    blind     how fast the body closes on the places that no laser faces
    check     whether a stop after this tick reaches the creep in time
"""
