"""Linearisation: each block is differentiated alone, and the linear blocks are then wired up as the model is."""
