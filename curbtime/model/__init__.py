"""The planner's objects and their edits."""
