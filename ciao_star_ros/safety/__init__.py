"""Decides what is sent. It takes plans from whoever proposes them, and trusts none. docs/safety.md is its manual.

Read it in this order:

    supervisor   one tick from odometry to command; owns all that is remembered between ticks
    ladder       which plan is sent
    candidates   the plans to choose from, each with its verdict
    certificate  what a verdict says, from two checks:
      motion       the limits, and the end at rest
      collision    the distance to obstacles, in continuous time
    situation    what the checks are given, which comes from:
      estimator    the state at which a plan starts
      clearance    the room to keep from static obstacles
"""
