"""Variants of a book: amended, shocked, or on the way to another date's."""
