"""What hourly speeds are worth, which start and fleet suit a job, and how to finish a disrupted shift."""
