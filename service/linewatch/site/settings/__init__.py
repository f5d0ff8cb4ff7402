"""The tables of the site file that connect the service to the outside."""
