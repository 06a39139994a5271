"""The public functions. Each calls the stages in order."""
