"""Private. Frames in, frames out: reading, validation, the calendar, rulebooks and prices."""
