"""The readers of a spec's own tables, such as `[model]`, `[parameters]` and `[solver]`."""
