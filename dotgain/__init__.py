"""The `dotgain` command and its reports."""
