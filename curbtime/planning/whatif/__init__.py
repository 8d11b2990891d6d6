"""The questions that a planner takes to a manager: what timing is worth, when to start, and what to do now."""
