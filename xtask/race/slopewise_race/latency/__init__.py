"""The time of one step, and the worth of what it chose, so that speed cannot come from haste."""
