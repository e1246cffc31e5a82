"""Drives the Open Source Risk Engine (ORE), the peer that xvacube is measured against."""
