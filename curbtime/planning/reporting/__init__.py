"""What a planner or a driver is told of a job or a plan: totals, comparisons and directions."""
