"""Stores in S3, or in a service like it."""
