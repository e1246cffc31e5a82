"""The reverse pass over a run's cubes that gives every sensitivity at once."""
