"""The Python API: the only way in, with a module for each subject."""
