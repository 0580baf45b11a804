"""One plan with its reasons: solving, waits, conflicts, comparing and exporting."""
