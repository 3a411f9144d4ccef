"""Power flow beside the cycle: the job, and the process that runs it."""
