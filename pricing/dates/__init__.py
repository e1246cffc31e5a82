"""Calendars, conventions and schedules. Days are counted from the valuation date."""
