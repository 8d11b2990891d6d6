"""From a job to the engine's problem, and from its routes back to steps on streets."""
