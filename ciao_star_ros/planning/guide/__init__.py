"""Which way round, and when: a search in space and time that gives the program its guess and its targets.

guide        when to search, and which way to keep; `ration` spreads a search over ticks
cost_to_go   metres to the goal past static obstacles, from `field` (fast marching) and `route` (a given path)
delays       seconds that tracks will cost from each place and moment
search       weighted A* over the `moves` of a `tree`, priced by `costs` and led by `estimate`
outlook      whether unseen space stands in the first half metre of the cost to go
"""
