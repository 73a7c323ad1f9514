"""Recordings: SQLite files of all that a monitor saw. The format is in docs/recordings.md."""
