"""What a run leaves behind: logs, captures and the summary, also merged from several hosts."""
