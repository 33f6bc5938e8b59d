"""A whole run in one Beam job: steps of the driver between a fixed number of passes. See docs/one-job.md."""
