"""The time of one step, and the acquisition value of its choice, so that haste shows."""
