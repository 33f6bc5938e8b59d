"""Make a whole run in one Beam job, with steps of the driver between a fixed number of passes. See docs/one-job.md."""
