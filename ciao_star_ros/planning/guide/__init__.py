"""Which way round, and when: a search in space and time that gives the program its guess and its targets.

guide        which way to keep, and when to search; `rejoin` finds the robot on a way that was found earlier
cost_to_go   metres to the goal past static obstacles, from `field` (fast marching) over the `terrain`, and `route`
outlook      whether unseen space stands in the first half metre of the cost to go
room         how much room all of these leave

Along a given path:

follower     drives on the path while nothing is in the way; `keeper` decides that at each tick
line         the poses to pass, from `rounding`; `joining` leads onto them, and `timing` makes them a motion

Otherwise:

task         what one search is to do; `ration` spreads it over ticks
delays       seconds that tracks will cost from each place and moment
search       weighted A* over the `moves` of a `tree` and a `heap`, priced by `costs`, led by `estimate` and `arcs`
step         a small step aside, which needs no search
"""
