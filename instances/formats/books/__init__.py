"""Workbooks in the layouts that planners keep: sheets → jobs in minutes → an instance, and an account of it."""
