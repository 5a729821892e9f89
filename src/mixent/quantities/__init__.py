"""What users ask for, one a file."""
