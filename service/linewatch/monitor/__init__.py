"""One scan: screen the instruments, follow the line, and report inventory, leaks and alarms."""
