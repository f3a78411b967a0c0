"""From a model to a plan: flattened, timed, sized, ordered, placed in memory and scheduled."""
