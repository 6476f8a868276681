"""Other counters, as commands that a job can run beside pbcount."""
