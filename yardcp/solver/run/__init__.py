"""What every step shares: time, threads, machine code and the best result so far."""
