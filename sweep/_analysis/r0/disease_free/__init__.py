"""The state that an infection invades."""
