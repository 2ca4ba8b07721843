"""What every layer may use: errors, progress, threads, and writing a user's file."""
