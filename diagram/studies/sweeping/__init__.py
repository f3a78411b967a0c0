"""Sweeps: a design of runs is shared out to threads, processes or a cluster, and comes back as rows."""
