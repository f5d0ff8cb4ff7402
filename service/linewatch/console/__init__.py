"""What people see: the HTTP API, the operator page and the incident report."""
