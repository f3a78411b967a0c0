"""Everything headless, in floors that each import only from those below: see docs/architecture.md."""
