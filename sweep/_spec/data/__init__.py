"""Data files and arrays: text, rows, numerals, dates, and the tables that they make."""
