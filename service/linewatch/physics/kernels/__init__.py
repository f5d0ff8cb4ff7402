"""The compiled inner loops of the flow model."""
