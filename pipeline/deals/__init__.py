"""One credit default swap, valued from its deal file."""
