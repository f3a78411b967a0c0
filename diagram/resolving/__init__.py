"""From what a model says to values and ports, which pictures, edits and the engine all need."""
