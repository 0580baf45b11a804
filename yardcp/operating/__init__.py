"""A shift over time: what happened, planning again, and handing over."""
