"""Running generated code: continuation, and trajectories."""
