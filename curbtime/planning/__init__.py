"""The planner's world, and its translation to and from the engine. Private."""
