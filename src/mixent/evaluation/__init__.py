"""The request, the job, and the table of paths."""
