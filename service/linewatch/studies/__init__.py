"""Simulation, assessment, the live outlook and the planning studies."""
