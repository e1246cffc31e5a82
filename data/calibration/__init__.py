"""Models and correlations estimated from a book's snapshots."""
