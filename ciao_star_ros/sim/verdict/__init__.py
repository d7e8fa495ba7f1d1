"""What a run achieved, judged without the planner's help."""
