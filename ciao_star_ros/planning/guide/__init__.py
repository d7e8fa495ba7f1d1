"""Which way round, and when: a search in space and time that gives the program its guess and its targets."""
