"""Linear systems outside the run: taking them in, realising them, and carrying their states through a change."""
