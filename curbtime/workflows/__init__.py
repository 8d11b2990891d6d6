"""One function for each thing that a planner does."""
