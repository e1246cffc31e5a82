"""Early exercise: when a right is used, and the swaptions that are built on such rights."""
