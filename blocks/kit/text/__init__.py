"""Text as users write and save it."""
