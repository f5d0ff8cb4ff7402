"""The monitor and the outlook in the running service, each computing in a thread of its own."""
