"""The Python API: the only way in, for users and for the commands, with a module a subject."""
