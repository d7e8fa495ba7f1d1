"""Decides what is sent. It takes plans from whoever proposes them, and trusts none. docs/safety.md is its manual.

Its inputs have been checked to be finite and in range when they were made. Read it in this order:

    supervisor   one tick from odometry to command, and when that is certified; owns all that is remembered
    ladder       which plan is sent
    candidates   the plans to choose from, each with its verdict
    certificate  what a verdict says, from these checks:
      motion       the limits, and the end at rest
      collision    the distance to obstacles, in continuous time
      envelope     the speed beside what may be a person, into unseen space and inside the margin
      guard/       whether anyone, seen or unseen, can reach the robot at speed; it has an order of its own
    unplanned    the same check of the commands on their way, and of a stop from the measured velocity
    situation    what the checks are given, which comes from:
      clearance    the room to keep from static obstacles, also for a robot inside its margin
      drive/       the state at which a plan starts, and the watch on the drive; it has an order of its own
      limiter      the limits in force
    command      from the plan to a velocity
"""
