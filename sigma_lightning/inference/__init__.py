"""From counts to a significance and a limit. The folders follow the way of an event, as docs/architecture.md has it."""
